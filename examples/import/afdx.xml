<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up cabin network, in WOPANet's format. -->
<elements>
  <network name="cabin" overhead="67" transmission-capacity="100Mbps"/>
  <station name="smoke"/>
  <station name="camera"/>
  <station name="panel"/>
  <station name="recorder"/>
  <switch name="front" tech-latency="16"/>
  <switch name="rear" tech-latency="16"/>
  <link from="smoke" to="rear"/>
  <link from="camera" to="rear"/>
  <link from="rear" to="front"/>
  <link from="front" to="panel"/>
  <link from="front" to="recorder"/>
  <flow name="alarm" source="smoke" period="32" deadline="2" max-payload="40" priority="High">
    <target name="panel"/>
    <target name="recorder"/>
  </flow>
  <flow name="video" source="camera" period="1" max-payload="1400" priority="Low">
    <target name="recorder"/>
  </flow>
</elements>
