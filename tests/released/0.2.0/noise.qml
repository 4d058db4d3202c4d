<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis styleCategories="AllStyleCategories" hasScaleBasedVisibilityFlag="0" readOnly="0" maxScale="0" version="3.22.16-Białowieża" minScale="1e+08">
  <flags>
    <Identifiable>1</Identifiable>
    <Removable>1</Removable>
    <Searchable>1</Searchable>
    <Private>0</Private>
  </flags>
  <temporal enabled="0" startField="" endField="" fixedDuration="0" limitMode="0" endExpression="" mode="0" accumulate="0" durationUnit="min" startExpression="" durationField="">
    <fixedRange>
      <start></start>
      <end></end>
    </fixedRange>
  </temporal>
  <customproperties>
    <Option type="Map">
      <Option type="QString" name="hsid/style_of" value="noise.csv"/>
    </Option>
  </customproperties>
  <geometryOptions removeDuplicateNodes="0" geometryPrecision="0">
    <activeChecks type="StringList">
      <Option type="QString" value=""/>
    </activeChecks>
    <checkConfiguration/>
  </geometryOptions>
  <legend type="default-vector" showLabelLegend="0"/>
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
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option type="bool" name="AllowNull" value="true"/>
            <Option type="double" name="Max" value="1e+300"/>
            <Option type="double" name="Min" value="-1e+300"/>
            <Option type="int" name="Precision" value="0"/>
          </Option>
        </config>
      </editWidget>
    </field>
    <field name="sigma" configurationFlags="None">
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option type="bool" name="AllowNull" value="true"/>
            <Option type="double" name="Max" value="1e+300"/>
            <Option type="double" name="Min" value="-1e+300"/>
            <Option type="int" name="Precision" value="6"/>
          </Option>
        </config>
      </editWidget>
    </field>
    <field name="snr" configurationFlags="None">
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option type="bool" name="AllowNull" value="true"/>
            <Option type="double" name="Max" value="1e+300"/>
            <Option type="double" name="Min" value="-1e+300"/>
            <Option type="int" name="Precision" value="1"/>
          </Option>
        </config>
      </editWidget>
    </field>
  </fieldConfiguration>
  <aliases>
    <alias index="0" name="Band" field="band"/>
    <alias index="1" name="Wavelength (nm)" field="wavelength"/>
    <alias index="2" name="Noise sigma" field="sigma"/>
    <alias index="3" name="Signal-to-noise ratio" field="snr"/>
  </aliases>
  <defaults>
    <default applyOnUpdate="0" expression="" field="band"/>
    <default applyOnUpdate="0" expression="" field="wavelength"/>
    <default applyOnUpdate="0" expression="" field="sigma"/>
    <default applyOnUpdate="0" expression="" field="snr"/>
  </defaults>
  <constraints>
    <constraint unique_strength="0" field="band" constraints="0" notnull_strength="0" exp_strength="0"/>
    <constraint unique_strength="0" field="wavelength" constraints="0" notnull_strength="0" exp_strength="0"/>
    <constraint unique_strength="0" field="sigma" constraints="0" notnull_strength="0" exp_strength="0"/>
    <constraint unique_strength="0" field="snr" constraints="0" notnull_strength="0" exp_strength="0"/>
  </constraints>
  <constraintExpressions>
    <constraint desc="" exp="" field="band"/>
    <constraint desc="" exp="" field="wavelength"/>
    <constraint desc="" exp="" field="sigma"/>
    <constraint desc="" exp="" field="snr"/>
  </constraintExpressions>
  <expressionfields/>
  <attributeactions/>
  <attributetableconfig sortOrder="0" actionWidgetStyle="dropDown" sortExpression="">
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
