<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC "-//Uppaal Team//DTD Flat System 1.1//EN" "http://www.it.uu.se/research/group/darts/uppaal/flat-1_1.dtd">
<nta>
  <declaration>// Trams come when they like. The gate needs 3 seconds to close, and must be down while one crosses.
int[0,2] near = 0;</declaration>
  <template>
    <name>Tram</name>
    <parameter>const int notice</parameter>
    <declaration>clock t;</declaration>
    <location id="id0" x="0" y="0"><name>far</name></location>
    <location id="id1" x="200" y="0"><name>coming</name></location>
    <location id="id2" x="100" y="150"><name>crossing</name></location>
    <init ref="id0"/>
    <transition controllable="false">
      <source ref="id0"/><target ref="id1"/>
      <label kind="assignment">t = 0, near++</label>
    </transition>
    <transition controllable="false">
      <source ref="id1"/><target ref="id2"/>
      <label kind="guard">t &gt;= notice</label>
    </transition>
    <transition controllable="false">
      <source ref="id2"/><target ref="id0"/>
      <label kind="assignment">near--</label>
    </transition>
  </template>
  <template>
    <name>Gate</name>
    <declaration>clock t;</declaration>
    <location id="id3" x="0" y="0"><name>up</name></location>
    <location id="id4" x="200" y="0"><name>closing</name><label kind="invariant">t &lt;= 3</label></location>
    <location id="id5" x="100" y="150"><name>down</name></location>
    <init ref="id3"/>
    <transition>
      <source ref="id3"/><target ref="id4"/>
      <label kind="guard">near &gt; 0</label>
      <label kind="assignment">t = 0</label>
    </transition>
    <transition>
      <source ref="id4"/><target ref="id5"/>
      <label kind="guard">t == 3</label>
    </transition>
    <transition>
      <source ref="id5"/><target ref="id3"/>
      <label kind="guard">near == 0</label>
    </transition>
  </template>
  <system>Local = Tram(5);
Express = Tram(3);
system Local, Express, Gate;</system>
  <queries>
    <query>
      <formula>control: A[] Local.crossing imply Gate.down</formula>
      <comment>Satisfied: 5 seconds of notice are enough.</comment>
    </query>
    <query>
      <formula>control: A[] Express.crossing imply Gate.down</formula>
      <comment>Not satisfied: the environment wins the tie at 3 seconds.</comment>
    </query>
  </queries>
</nta>
