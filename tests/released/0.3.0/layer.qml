<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis minScale="1e+08" readOnly="0" hasScaleBasedVisibilityFlag="0" styleCategories="AllStyleCategories" version="3.22.16-Białowieża" maxScale="0">
  <flags>
    <Identifiable>1</Identifiable>
    <Removable>1</Removable>
    <Searchable>1</Searchable>
    <Private>0</Private>
  </flags>
  <temporal enabled="0" durationUnit="min" startExpression="" accumulate="0" limitMode="0" durationField="" endExpression="" startField="" endField="" fixedDuration="0" mode="0">
    <fixedRange>
      <start></start>
      <end></end>
    </fixedRange>
  </temporal>
  <customproperties>
    <Option type="Map">
      <Option type="QString" value="{&quot;run&quot;: &quot;1f3e58630e8b48f2a47e11be24861088&quot;, &quot;role&quot;: &quot;ENDMEMBERS&quot;, &quot;settings&quot;: {&quot;INPUT&quot;: &quot;scene.tif&quot;, &quot;SCREEN&quot;: &quot;true&quot;, &quot;COUNT&quot;: &quot;0&quot;, &quot;FOCUS&quot;: &quot;Whole spectrum&quot;, &quot;EXTRACTOR&quot;: &quot;Auto&quot;, &quot;REFINE&quot;: &quot;true&quot;, &quot;COUNT_RULE&quot;: &quot;Materials&quot;, &quot;METHOD&quot;: &quot;Auto&quot;, &quot;PRUNE&quot;: &quot;false&quot;, &quot;SUBSPACE&quot;: &quot;PCA&quot;, &quot;SEED&quot;: &quot;1&quot;, &quot;MGS_ALPHA&quot;: &quot;1.1&quot;, &quot;PPI_SKEWERS&quot;: &quot;1000&quot;}, &quot;verdict&quot;: [&quot;The scene holds 3 clearly distinct materials. The endmembers are Endmember 1 (bare), Endmember 2 and Endmember 3. The number of materials is firm: nothing speaks for another.&quot;], &quot;algorithm&quot;: &quot;endmembers&quot;, &quot;image&quot;: &quot;53f8acb6d95cb7e311a8817c50727d26&quot;, &quot;folder&quot;: &quot;.&quot;}" name="hsid/run"/>
      <Option type="QString" value="layer.csv" name="hsid/style_of"/>
    </Option>
  </customproperties>
  <geometryOptions geometryPrecision="0" removeDuplicateNodes="0">
    <activeChecks type="StringList">
      <Option type="QString" value=""/>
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
    <field name="kind" configurationFlags="None">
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
    <alias index="0" field="name" name="Name"/>
    <alias index="1" field="profiles" name="Spectrum"/>
    <alias index="2" field="row" name="Row (from 0)"/>
    <alias index="3" field="column" name="Column (from 0)"/>
    <alias index="4" field="pixels" name="Pixels averaged"/>
    <alias index="5" field="kind" name="Kind"/>
    <alias index="6" field="map_colour" name="Colour"/>
  </aliases>
  <defaults>
    <default field="name" applyOnUpdate="0" expression=""/>
    <default field="profiles" applyOnUpdate="0" expression=""/>
    <default field="row" applyOnUpdate="0" expression=""/>
    <default field="column" applyOnUpdate="0" expression=""/>
    <default field="pixels" applyOnUpdate="0" expression=""/>
    <default field="kind" applyOnUpdate="0" expression=""/>
    <default field="map_colour" applyOnUpdate="0" expression=""/>
  </defaults>
  <constraints>
    <constraint constraints="0" field="name" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="profiles" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="row" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="column" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="pixels" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="kind" notnull_strength="0" exp_strength="0" unique_strength="0"/>
    <constraint constraints="0" field="map_colour" notnull_strength="0" exp_strength="0" unique_strength="0"/>
  </constraints>
  <constraintExpressions>
    <constraint field="name" exp="" desc=""/>
    <constraint field="profiles" exp="" desc=""/>
    <constraint field="row" exp="" desc=""/>
    <constraint field="column" exp="" desc=""/>
    <constraint field="pixels" exp="" desc=""/>
    <constraint field="kind" exp="" desc=""/>
    <constraint field="map_colour" exp="" desc=""/>
  </constraintExpressions>
  <expressionfields/>
  <attributeactions/>
  <attributetableconfig sortExpression="" sortOrder="0" actionWidgetStyle="dropDown">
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
