<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis minScale="1e+08" hasScaleBasedVisibilityFlag="0" readOnly="0" version="3.22.16-Białowieża" styleCategories="AllStyleCategories" maxScale="0">
  <flags>
    <Identifiable>1</Identifiable>
    <Removable>1</Removable>
    <Searchable>1</Searchable>
    <Private>0</Private>
  </flags>
  <temporal endExpression="" fixedDuration="0" accumulate="0" durationUnit="min" limitMode="0" durationField="" mode="0" endField="" startExpression="" startField="" enabled="0">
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
    <field configurationFlags="None" name="band">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field configurationFlags="None" name="wavelength">
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option name="AllowNull" type="bool" value="true"/>
            <Option name="Max" type="double" value="1e+300"/>
            <Option name="Min" type="double" value="-1e+300"/>
            <Option name="Precision" type="int" value="0"/>
          </Option>
        </config>
      </editWidget>
    </field>
    <field configurationFlags="None" name="sigma">
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option name="AllowNull" type="bool" value="true"/>
            <Option name="Max" type="double" value="1e+300"/>
            <Option name="Min" type="double" value="-1e+300"/>
            <Option name="Precision" type="int" value="6"/>
          </Option>
        </config>
      </editWidget>
    </field>
    <field configurationFlags="None" name="snr">
      <editWidget type="Range">
        <config>
          <Option type="Map">
            <Option name="AllowNull" type="bool" value="true"/>
            <Option name="Max" type="double" value="1e+300"/>
            <Option name="Min" type="double" value="-1e+300"/>
            <Option name="Precision" type="int" value="1"/>
          </Option>
        </config>
      </editWidget>
    </field>
  </fieldConfiguration>
  <aliases>
    <alias name="Band" field="band" index="0"/>
    <alias name="Wavelength (nm)" field="wavelength" index="1"/>
    <alias name="Noise sigma" field="sigma" index="2"/>
    <alias name="Signal-to-noise ratio" field="snr" index="3"/>
  </aliases>
  <defaults>
    <default applyOnUpdate="0" expression="" field="band"/>
    <default applyOnUpdate="0" expression="" field="wavelength"/>
    <default applyOnUpdate="0" expression="" field="sigma"/>
    <default applyOnUpdate="0" expression="" field="snr"/>
  </defaults>
  <constraints>
    <constraint exp_strength="0" notnull_strength="0" field="band" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" notnull_strength="0" field="wavelength" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" notnull_strength="0" field="sigma" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" notnull_strength="0" field="snr" constraints="0" unique_strength="0"/>
  </constraints>
  <constraintExpressions>
    <constraint exp="" field="band" desc=""/>
    <constraint exp="" field="wavelength" desc=""/>
    <constraint exp="" field="sigma" desc=""/>
    <constraint exp="" field="snr" desc=""/>
  </constraintExpressions>
  <expressionfields/>
  <attributeactions/>
  <attributetableconfig actionWidgetStyle="dropDown" sortOrder="0" sortExpression="">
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
