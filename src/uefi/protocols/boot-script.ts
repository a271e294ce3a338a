// The S3 boot script: the protocols that record it (PI volume 5, and the Framework), and the PPI that replays it.
import { func, method, protocol } from '../schema';
import { BOOLEAN, EFI_PHYSICAL_ADDRESS, enumeration, inout, opaque, out, POINTER, STRING8 } from '../types';
import { INTN, UINT16, UINT64 } from '../types';
import { PEI_SERVICES } from './pei';

export const BootScriptOpcode = {
  EFI_BOOT_SCRIPT_MEM_WRITE_OPCODE: 0x02,
  EFI_BOOT_SCRIPT_MEM_READ_WRITE_OPCODE: 0x03,
  EFI_BOOT_SCRIPT_SMBUS_EXECUTE_OPCODE: 0x06,
  EFI_BOOT_SCRIPT_STALL_OPCODE: 0x07,
} as const;

export const EFI_ACPI_S3_RESUME_SCRIPT_TABLE = 0;

const OPCODE = ['OpCode', enumeration('UINT16', BootScriptOpcode, UINT16)] as const;
/** These functions are variadic in C. No opcode takes more than six, and AArch64 passes them as it does named ones. */
// prettier-ignore
const OPERANDS = [['Operand1', UINT64], ['Operand2', UINT64], ['Operand3', UINT64], ['Operand4', UINT64], ['Operand5', UINT64], ['Operand6', UINT64]] as const;
const POSITION = opaque('EFI_S3_BOOT_SCRIPT_POSITION');

// prettier-ignore
export const S3SaveState = protocol({
  shortName: 'S3SaveState',
  name: 'EFI_S3_SAVE_STATE_PROTOCOL',
  guid: 'e857caf6-c046-45dc-be3f-ee0765fba887',
  members: {
    Write: method([OPCODE, ...OPERANDS]),
    Insert: method([['BeforeOrAfter', BOOLEAN], ['Position', inout(POSITION)], OPCODE, ...OPERANDS]),
    Label: method([['BeforeOrAfter', BOOLEAN], ['CreateIfNotFound', BOOLEAN], ['Position', inout(POSITION)], ['Label', STRING8]]),
    Compare: method([['Position1', POSITION], ['Position2', POSITION], ['RelativePosition', out(INTN)]]),
  },
});

// prettier-ignore
export const BootScriptSave = protocol({
  shortName: 'BootScriptSave',
  name: 'EFI_BOOT_SCRIPT_SAVE_PROTOCOL',
  guid: '470e1529-b79e-4e32-a0fe-6a156d29f9b2',
  members: {
    Write: method([['TableName', UINT16], OPCODE, ...OPERANDS]),
    CloseTable: method([['TableName', UINT16], ['Address', out(EFI_PHYSICAL_ADDRESS)]]),
  },
});

export const BootScriptExecuterPpi = protocol({
  shortName: 'BootScriptExecuterPpi',
  name: 'EFI_PEI_BOOT_SCRIPT_EXECUTER_PPI',
  guid: 'abd42895-78cf-4872-8444-1b5c180bfbff',
  guidName: 'gEfiPeiBootScriptExecuterPpiGuid',
  members: { Execute: func([PEI_SERVICES, ['This', POINTER], ['Address', EFI_PHYSICAL_ADDRESS], ['FvFile', POINTER]]) },
});
