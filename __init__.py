def classFactory(iface: object) -> object:
    from .processing_provider.plugin import HsidPlugin

    return HsidPlugin()
