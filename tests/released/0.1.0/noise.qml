<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis hasScaleBasedVisibilityFlag="0" readOnly="0" styleCategories="AllStyleCategories" version="3.22.16-Białowieża" minScale="1e+08" maxScale="0">
  <flags>
    <Identifiable>1</Identifiable>
    <Removable>1</Removable>
    <Searchable>1</Searchable>
    <Private>0</Private>
  </flags>
  <temporal startExpression="" enabled="0" endField="" endExpression="" durationUnit="min" mode="0" fixedDuration="0" durationField="" accumulate="0" limitMode="0" startField="">
    <fixedRange>
      <start></start>
      <end></end>
    </fixedRange>
  </temporal>
  <customproperties>
    <Option type="Map">
      <Option name="hsid/style_of" type="QString" value="noise.csv"/>
    </Option>
  </customproperties>
  <geometryOptions geometryPrecision="0" removeDuplicateNodes="0">
    <activeChecks type="StringList">
      <Option type="QString" value=""/>
    </activeChecks>
    <checkConfiguration/>
  </geometryOptions>
  <legend showLabelLegend="0" type="default-vector"/>
  <referencedLayers/>
  <fieldConfiguration>
    <field name="band" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="wavelength" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="sigma" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="snr" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
  </fieldConfiguration>
  <aliases>
    <alias name="Band" index="0" field="band"/>
    <alias name="Wavelength (nm)" index="1" field="wavelength"/>
    <alias name="Noise sigma" index="2" field="sigma"/>
    <alias name="Signal-to-noise ratio" index="3" field="snr"/>
  </aliases>
  <defaults>
    <default expression="" applyOnUpdate="0" field="band"/>
    <default expression="" applyOnUpdate="0" field="wavelength"/>
    <default expression="" applyOnUpdate="0" field="sigma"/>
    <default expression="" applyOnUpdate="0" field="snr"/>
  </defaults>
  <constraints>
    <constraint unique_strength="0" notnull_strength="0" constraints="0" exp_strength="0" field="band"/>
    <constraint unique_strength="0" notnull_strength="0" constraints="0" exp_strength="0" field="wavelength"/>
    <constraint unique_strength="0" notnull_strength="0" constraints="0" exp_strength="0" field="sigma"/>
    <constraint unique_strength="0" notnull_strength="0" constraints="0" exp_strength="0" field="snr"/>
  </constraints>
  <constraintExpressions>
    <constraint exp="" desc="" field="band"/>
    <constraint exp="" desc="" field="wavelength"/>
    <constraint exp="" desc="" field="sigma"/>
    <constraint exp="" desc="" field="snr"/>
  </constraintExpressions>
  <expressionfields/>
  <attributeactions/>
  <attributetableconfig sortOrder="0" sortExpression="" actionWidgetStyle="dropDown">
    <columns/>
  </attributetableconfig>
  <conditionalstyles>
    <rowstyles/>
    <fieldstyles/>
  </conditionalstyles>
  <storedexpressions/>
  <editform tolerant="1"></editform>
  <editforminit/>
  <editforminitcodesource>0</editforminitcodesource>
  <editforminitfilepath></editforminitfilepath>
  <editforminitcode><![CDATA[]]></editforminitcode>
  <featformsuppress>0</featformsuppress>
  <editorlayout>generatedlayout</editorlayout>
  <editable/>
  <labelOnTop/>
  <reuseLastValue/>
  <dataDefinedFieldProperties/>
  <widgets/>
  <previewExpression></previewExpression>
  <mapTip></mapTip>
  <layerGeometryType>4</layerGeometryType>
</qgis>
