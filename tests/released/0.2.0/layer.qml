<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis readOnly="0" maxScale="0" styleCategories="AllStyleCategories" hasScaleBasedVisibilityFlag="0" version="3.22.16-Białowieża" minScale="1e+08">
  <flags>
    <Identifiable>1</Identifiable>
    <Removable>1</Removable>
    <Searchable>1</Searchable>
    <Private>0</Private>
  </flags>
  <temporal startExpression="" endField="" mode="0" enabled="0" durationUnit="min" endExpression="" fixedDuration="0" limitMode="0" durationField="" startField="" accumulate="0">
    <fixedRange>
      <start></start>
      <end></end>
    </fixedRange>
  </temporal>
  <customproperties>
    <Option type="Map">
      <Option value="{&quot;run&quot;: &quot;daddfcfc66af5296b7bd414f905decb6&quot;, &quot;role&quot;: &quot;ENDMEMBERS&quot;, &quot;settings&quot;: {&quot;INPUT&quot;: &quot;scene.tif&quot;, &quot;SCREEN&quot;: &quot;true&quot;, &quot;COUNT&quot;: &quot;0&quot;, &quot;EXTRACTOR&quot;: &quot;Auto&quot;, &quot;REFINE&quot;: &quot;true&quot;, &quot;COUNT_RULE&quot;: &quot;Materials&quot;, &quot;METHOD&quot;: &quot;Auto&quot;, &quot;PRUNE&quot;: &quot;false&quot;, &quot;SUBSPACE&quot;: &quot;PCA&quot;, &quot;SEED&quot;: &quot;1&quot;, &quot;MGS_ALPHA&quot;: &quot;1.1&quot;, &quot;PPI_SKEWERS&quot;: &quot;1000&quot;}}" name="hsid/run" type="QString"/>
      <Option value="layer.csv" name="hsid/style_of" type="QString"/>
    </Option>
  </customproperties>
  <geometryOptions geometryPrecision="0" removeDuplicateNodes="0">
    <activeChecks type="StringList">
      <Option value="" type="QString"/>
    </activeChecks>
    <checkConfiguration/>
  </geometryOptions>
  <legend type="default-vector" showLabelLegend="0"/>
  <referencedLayers/>
  <fieldConfiguration>
    <field name="name" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="profiles" configurationFlags="None">
      <editWidget type="SpectralProfile">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="row" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="column" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="pixels" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
    <field name="map_colour" configurationFlags="None">
      <editWidget type="">
        <config>
          <Option/>
        </config>
      </editWidget>
    </field>
  </fieldConfiguration>
  <aliases>
    <alias name="Name" field="name" index="0"/>
    <alias name="Spectrum" field="profiles" index="1"/>
    <alias name="Row (from 0)" field="row" index="2"/>
    <alias name="Column (from 0)" field="column" index="3"/>
    <alias name="Pixels averaged" field="pixels" index="4"/>
    <alias name="Colour" field="map_colour" index="5"/>
  </aliases>
  <defaults>
    <default field="name" expression="" applyOnUpdate="0"/>
    <default field="profiles" expression="" applyOnUpdate="0"/>
    <default field="row" expression="" applyOnUpdate="0"/>
    <default field="column" expression="" applyOnUpdate="0"/>
    <default field="pixels" expression="" applyOnUpdate="0"/>
    <default field="map_colour" expression="" applyOnUpdate="0"/>
  </defaults>
  <constraints>
    <constraint exp_strength="0" field="name" notnull_strength="0" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" field="profiles" notnull_strength="0" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" field="row" notnull_strength="0" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" field="column" notnull_strength="0" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" field="pixels" notnull_strength="0" constraints="0" unique_strength="0"/>
    <constraint exp_strength="0" field="map_colour" notnull_strength="0" constraints="0" unique_strength="0"/>
  </constraints>
  <constraintExpressions>
    <constraint field="name" desc="" exp=""/>
    <constraint field="profiles" desc="" exp=""/>
    <constraint field="row" desc="" exp=""/>
    <constraint field="column" desc="" exp=""/>
    <constraint field="pixels" desc="" exp=""/>
    <constraint field="map_colour" desc="" exp=""/>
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
