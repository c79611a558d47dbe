// A robot carries parcels between rooms while a door, which others control, is open.
DOMAIN Courier {
  TEMPORAL_MODULE time = [0, 100], 100;

  PAR_TYPE EnumerationParameterType room = {dock, lab-1, lab-2};
  PAR_TYPE NumericParameterType weight = [1, 20];

  COMP_TYPE SingletonStateVariable BaseType (At(room), _Driving(room)) {
    VALUE At(?here) [1, +INF] MEETS { _Driving(?there); ?there != ?here; }
    VALUE _Driving(?there) [10, 20] MEETS { At(?here); ?here = ?there; }
  }
  COMP_TYPE SingletonStateVariable ArmType (Stowed(), Handing(room, weight)) {
    VALUE Stowed() [1, +INF] MEETS { Handing(?room, ?kilos); ?kilos <= 12; }
    VALUE Handing(?room, ?kilos) [5, 8] MEETS { Stowed(); }
  }
  COMP_TYPE SingletonStateVariable DoorType (Open(), Shut()) {
    VALUE Open() [1, +INF] MEETS { Shut(); }
    VALUE Shut() [1, +INF] MEETS { Open(); }
  }
  COMP_TYPE RenewableResource PowerType (10)

  COMPONENT Base {FLEXIBLE position(primitive)} : BaseType;
  COMPONENT Arm {FLEXIBLE task(functional)} : ArmType;
  COMPONENT Door {FLEXIBLE state(external)} : DoorType;
  COMPONENT Power {BOUNDED supply()} : PowerType;

  SYNCHRONIZE Arm.task {
    VALUE Handing(?room, ?kilos) {
      parked Base.position.At(?where);
      open <?> Door.state.Open();
      draw <!> Power.supply.REQUIREMENT(?watts);
      DURING [0, +INF] [0, +INF] parked;
      DURING [0, +INF] [0, +INF] open;
      EQUALS draw;
      ?where = ?room;
      ?watts = 4;
    }
  }
}
