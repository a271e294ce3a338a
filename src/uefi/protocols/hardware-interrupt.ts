// The protocols through which Arm drivers reach the interrupt controller (EmbeddedPkg).
import { knownGuid } from '../guid-names';
import { func, method, protocol } from '../schema';
import { BOOLEAN, enumeration, out, POINTER, UINTN, VOID } from '../types';
import { prefixed } from './pci-io';

export const TriggerType = { LEVEL_LOW: 0, LEVEL_HIGH: 1, EDGE_FALLING: 2, EDGE_RISING: 3 } as const;

const SOURCE = ['Source', UINTN] as const;
const TRIGGER = enumeration(
  'EFI_HARDWARE_INTERRUPT2_TRIGGER_TYPE',
  prefixed('EFI_HARDWARE_INTERRUPT2_TRIGGER_', TriggerType),
);

export const HardwareInterruptHandler = func([SOURCE, ['SystemContext', POINTER]], {
  name: 'HARDWARE_INTERRUPT_HANDLER',
  returns: VOID,
});

const MEMBERS = {
  RegisterInterruptSource: method([SOURCE, ['Handler', HardwareInterruptHandler]]),
  EnableInterruptSource: method([SOURCE]),
  DisableInterruptSource: method([SOURCE]),
  GetInterruptSourceState: method([SOURCE, ['InterruptState', out(BOOLEAN)]]),
  EndOfInterrupt: method([SOURCE]),
};

export const HardwareInterrupt = protocol({
  shortName: 'HardwareInterrupt',
  name: 'EFI_HARDWARE_INTERRUPT_PROTOCOL',
  guid: knownGuid('gHardwareInterruptProtocolGuid'),
  guidName: 'gHardwareInterruptProtocolGuid',
  members: MEMBERS,
});

export const HardwareInterrupt2 = protocol({
  shortName: 'HardwareInterrupt2',
  name: 'EFI_HARDWARE_INTERRUPT2_PROTOCOL',
  guid: knownGuid('gHardwareInterrupt2ProtocolGuid'),
  guidName: 'gHardwareInterrupt2ProtocolGuid',
  members: {
    ...MEMBERS,
    GetTriggerType: method([SOURCE, ['TriggerType', out(TRIGGER)]]),
    SetTriggerType: method([SOURCE, ['TriggerType', TRIGGER]]),
  },
});
