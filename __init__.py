def classFactory(iface: object) -> object:
    from .plugin import HsidPlugin

    return HsidPlugin(iface)
