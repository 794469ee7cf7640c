<?xml version="1.0"?>
<!-- The parts of MAVLink's common message set that pymavlink's own copy lacks: the ids of missions
     and fences, and the event interface. A message's checksum depends on the names and types of its
     fields, so they must stay those of the standard. -->
<mavlink>
  <version>3</version>
  <messages>
    <message id="42" name="MISSION_CURRENT">
      <field type="uint16_t" name="seq"/>
      <extensions/>
      <field type="uint16_t" name="total"/>
      <field type="uint8_t" name="mission_state"/>
      <field type="uint8_t" name="mission_mode"/>
      <field type="uint32_t" name="mission_id"/>
      <field type="uint32_t" name="fence_id"/>
    </message>
    <message id="44" name="MISSION_COUNT">
      <field type="uint8_t" name="target_system"/>
      <field type="uint8_t" name="target_component"/>
      <field type="uint16_t" name="count"/>
      <extensions/>
      <field type="uint8_t" name="mission_type"/>
      <field type="uint32_t" name="opaque_id"/>
    </message>
    <message id="47" name="MISSION_ACK">
      <field type="uint8_t" name="target_system"/>
      <field type="uint8_t" name="target_component"/>
      <field type="uint8_t" name="type"/>
      <extensions/>
      <field type="uint8_t" name="mission_type"/>
      <field type="uint32_t" name="opaque_id"/>
    </message>
    <message id="410" name="EVENT">
      <field type="uint8_t" name="destination_component"/>
      <field type="uint8_t" name="destination_system"/>
      <field type="uint32_t" name="id"/>
      <field type="uint32_t" name="event_time_boot_ms"/>
      <field type="uint16_t" name="sequence"/>
      <field type="uint8_t" name="log_levels"/>
      <field type="uint8_t[40]" name="arguments"/>
    </message>
    <message id="411" name="CURRENT_EVENT_SEQUENCE">
      <field type="uint16_t" name="sequence"/>
      <field type="uint8_t" name="flags"/>
    </message>
    <message id="412" name="REQUEST_EVENT">
      <field type="uint8_t" name="target_system"/>
      <field type="uint8_t" name="target_component"/>
      <field type="uint16_t" name="first_sequence"/>
      <field type="uint16_t" name="last_sequence"/>
    </message>
  </messages>
</mavlink>
