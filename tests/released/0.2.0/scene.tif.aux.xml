<PAMDataset>
  <PAMRasterBand band="1">
    <Description>Band 1 (400 nm)</Description>
    <Histograms>
      <HistItem>
        <HistMin>0.2476705845594406</HistMin>
        <HistMax>0.6348069373369217</HistMax>
        <BucketCount>500</BucketCount>
        <IncludeOutOfRange>0</IncludeOutOfRange>
        <Approximate>0</Approximate>
        <HistCounts>1|0|0|0|0|1|0|0|0|0|0|0|2|1|0|0|0|2|2|1|0|1|0|1|0|0|0|0|0|0|1|1|0|1|2|0|2|0|0|3|0|5|1|1|1|0|1|0|1|2|1|2|3|1|1|1|3|1|1|2|2|0|1|1|2|1|0|1|3|0|1|3|5|1|3|0|2|2|2|1|3|1|1|1|3|1|1|1|2|0|2|1|4|3|3|1|2|4|5|4|3|3|4|1|3|1|3|2|1|2|0|1|0|0|2|1|2|4|2|0|3|0|0|1|0|1|2|3|2|4|0|2|0|5|5|1|2|2|1|0|1|1|3|0|3|2|2|3|2|2|5|1|3|0|4|4|2|1|2|0|1|1|1|2|1|0|1|0|0|1|3|1|0|2|0|2|1|1|0|1|2|2|3|0|2|0|0|1|2|1|5|2|1|1|3|2|1|3|1|1|1|1|1|1|1|2|0|1|0|2|2|0|1|1|0|1|2|3|0|1|1|2|0|3|0|1|0|0|4|0|3|1|1|1|0|1|0|3|1|1|4|1|2|3|3|2|3|1|0|0|3|2|0|0|0|1|0|1|2|2|2|0|2|2|1|1|2|1|2|1|2|2|0|0|0|1|0|1|1|1|2|2|0|1|2|2|0|2|1|2|0|0|1|1|1|1|2|1|2|0|0|3|0|1|1|0|1|1|2|0|2|1|0|0|0|2|1|0|0|1|0|0|0|0|1|0|2|1|0|0|0|0|3|1|0|0|0|3|2|0|1|0|0|1|0|1|1|2|1|0|2|1|2|0|1|3|2|0|0|1|0|1|1|2|1|1|0|1|1|2|1|1|0|1|1|0|0|0|1|1|0|0|0|0|2|0|0|0|1|1|3|1|0|0|0|0|0|1|0|0|0|1|1|0|1|0|0|1|0|0|0|2|0|1|1|0|0|2|0|1|0|0|0|1|0|0|0|0|0|0|0|0|1|1|0|0|0|0|0|0|0|1|0|0|0|0|0|0|0|0|1|0|0|0|0|0|0|0|0|0|0|1|0|1|0|1|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|1|0|0|0|0|0|0|0|0|1|0|0|0|0|0|1</HistCounts>
      </HistItem>
    </Histograms>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">0.6344205737114</MDI>
      <MDI key="STATISTICS_MEAN">0.39730080336332</MDI>
      <MDI key="STATISTICS_MINIMUM">0.24805694818497</MDI>
      <MDI key="STATISTICS_STDDEV">0.085807424758265</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="2">
    <Description>Band 2 (491.304 nm)</Description>
    <Histograms>
      <HistItem>
        <HistMin>0.1204092333987355</HistMin>
        <HistMax>0.6522745137140155</HistMax>
        <BucketCount>500</BucketCount>
        <IncludeOutOfRange>0</IncludeOutOfRange>
        <Approximate>0</Approximate>
        <HistCounts>1|0|0|0|0|1|0|0|0|0|0|0|0|0|1|0|0|1|1|0|3|0|0|1|1|0|0|1|0|0|0|0|0|1|0|0|1|2|0|1|0|0|1|1|2|1|1|2|1|0|0|2|3|1|0|0|1|1|0|1|0|1|2|0|3|0|0|2|1|1|1|1|2|1|0|1|2|1|0|1|2|2|3|3|3|0|0|2|0|2|1|0|1|1|3|3|5|0|0|1|1|0|3|2|2|3|6|1|1|1|3|2|3|5|2|1|1|2|2|3|0|0|1|1|0|0|3|2|1|0|0|3|1|3|3|2|2|1|1|2|2|2|1|1|2|2|1|3|0|1|2|2|2|4|2|2|3|0|2|4|3|1|1|0|2|1|0|1|4|1|1|2|3|3|2|2|1|1|3|3|1|3|2|1|4|2|0|2|2|2|0|2|2|5|0|0|0|2|0|3|4|1|2|0|0|2|0|2|1|2|2|2|1|1|1|3|0|0|1|1|2|3|0|0|0|3|2|1|2|0|1|0|0|1|1|1|1|0|2|0|0|3|0|1|0|1|3|3|2|2|0|1|1|0|3|1|6|2|2|3|3|1|1|1|2|1|3|2|2|0|1|3|0|0|1|0|0|3|1|0|2|1|2|2|0|2|2|1|0|1|0|0|0|2|3|2|0|1|1|3|0|4|0|1|2|3|1|1|0|1|2|0|1|0|1|1|1|0|1|2|0|3|0|2|2|1|0|0|0|0|0|1|0|1|1|0|0|0|1|3|1|0|1|0|1|0|0|0|2|2|0|1|1|2|4|0|0|1|2|2|0|2|0|0|1|1|0|1|1|0|2|1|0|0|1|5|1|1|0|0|0|1|1|0|0|1|1|0|0|1|1|0|0|0|0|0|0|1|0|2|0|0|0|3|0|1|1|0|1|1|0|0|0|0|0|1|1|1|0|1|2|0|0|1|0|0|1|0|0|0|0|0|0|0|0|1|1|0|0|0|0|0|0|0|1|0|0|0|0|0|1|0|0|0|0|0|0|0|0|0|0|1|0|0|1|1|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|1|0|0|0|0|0|0|0|1|0|0|0|0|1</HistCounts>
      </HistItem>
    </Histograms>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">0.65174371004105</MDI>
      <MDI key="STATISTICS_MEAN">0.341160216555</MDI>
      <MDI key="STATISTICS_MINIMUM">0.1209400370717</MDI>
      <MDI key="STATISTICS_STDDEV">0.11490079350875</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="3">
    <Description>Band 3 (582.609 nm)</Description>
    <Histograms>
      <HistItem>
        <HistMin>0.2312255585640669</HistMin>
        <HistMax>0.6986011033803224</HistMax>
        <BucketCount>500</BucketCount>
        <IncludeOutOfRange>0</IncludeOutOfRange>
        <Approximate>0</Approximate>
        <HistCounts>1|0|0|0|0|0|1|0|0|0|0|0|0|1|0|1|0|0|0|1|0|1|0|1|0|0|1|0|0|1|0|0|1|1|0|0|0|0|0|1|0|1|0|1|3|0|0|1|1|0|1|0|3|0|0|0|0|2|0|2|2|1|0|0|0|1|0|0|2|0|2|1|1|0|0|0|2|0|0|2|2|0|0|2|0|0|1|1|4|1|0|1|1|3|0|0|1|1|4|2|0|4|0|0|1|2|3|3|0|1|2|1|0|2|0|1|2|1|3|5|1|1|5|3|1|3|0|0|1|0|1|2|1|2|1|2|1|0|2|1|0|2|1|4|0|0|1|1|0|0|1|0|3|0|2|0|1|2|2|1|3|2|1|2|1|1|0|2|4|2|1|3|2|0|2|2|2|0|2|1|0|4|3|3|1|3|3|2|1|1|2|3|0|3|1|3|0|1|5|1|2|1|0|2|3|3|2|3|2|1|3|2|2|1|0|6|2|0|0|2|2|2|1|3|2|1|1|3|0|2|0|2|0|3|1|2|1|0|0|4|0|4|2|0|1|1|2|1|2|1|0|1|2|0|1|1|1|2|0|3|0|0|3|0|3|1|1|1|3|0|1|4|3|0|0|3|3|1|1|2|1|2|2|0|3|3|2|0|1|2|0|3|4|1|0|1|1|1|2|1|3|1|2|0|1|0|4|1|0|1|2|1|0|0|0|1|1|1|4|2|2|3|1|4|1|0|0|2|0|2|0|3|0|3|1|1|2|1|0|0|1|0|2|2|2|0|0|0|0|0|0|1|1|0|1|1|2|0|2|1|0|2|0|2|0|6|0|0|4|1|0|1|1|0|0|0|0|1|0|1|0|1|0|1|3|1|1|0|2|0|0|1|0|2|1|0|0|1|0|1|0|0|1|0|0|0|0|2|0|1|0|0|1|0|3|2|0|0|0|0|2|2|1|0|0|0|0|1|0|0|2|1|0|0|0|0|0|1|0|1|0|0|0|0|0|0|0|0|0|1|0|1|0|0|0|0|0|0|0|0|0|0|0|0|0|1|0|2|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|0|1|0|0|0|0|0|0|0|1|0|0|0|0|0|1</HistCounts>
      </HistItem>
    </Histograms>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">0.69813466072083</MDI>
      <MDI key="STATISTICS_MEAN">0.44173286265135</MDI>
      <MDI key="STATISTICS_MINIMUM">0.23169200122356</MDI>
      <MDI key="STATISTICS_STDDEV">0.099497942116452</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="4">
    <Description>Band 4 (673.913 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="5">
    <Description>Band 5 (765.217 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="6">
    <Description>Band 6 (856.522 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="7">
    <Description>Band 7 (947.826 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="8">
    <Description>Band 8 (1039.13 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="9">
    <Description>Band 9 (1130.43 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="10">
    <Description>Band 10 (1221.74 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="11">
    <Description>Band 11 (1313.04 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="12">
    <Description>Band 12 (1404.35 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="13">
    <Description>Band 13 (1495.65 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="14">
    <Description>Band 14 (1586.96 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="15">
    <Description>Band 15 (1678.26 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="16">
    <Description>Band 16 (1769.57 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="17">
    <Description>Band 17 (1860.87 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="18">
    <Description>Band 18 (1952.17 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="19">
    <Description>Band 19 (2043.48 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="20">
    <Description>Band 20 (2134.78 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="21">
    <Description>Band 21 (2226.09 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="22">
    <Description>Band 22 (2317.39 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="23">
    <Description>Band 23 (2408.7 nm)</Description>
  </PAMRasterBand>
  <PAMRasterBand band="24">
    <Description>Band 24 (2500 nm)</Description>
  </PAMRasterBand>
</PAMDataset>
