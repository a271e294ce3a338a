// Every command, in the order of the alphabet.
import { call } from './call';
import { calls } from './calls';
import type { Command } from './command';
import { connect, disconnect, load, reconnect, retire, unload } from './driver-model';
import { dh, drivers, map } from './listings';
import { dmem, mm } from './memory';
import { PCI_COMMANDS } from './pci-family';
import { echo, exitBootServices, expect, findings, help, inject, reset, show, stall } from './scripting';
import { SOC_COMMANDS } from './soc-family';
import { STORAGE_COMMANDS } from './storage-family';

export const COMMANDS: readonly Command[] = [
  ...[call, calls, connect, disconnect, reconnect, retire, load, unload, dh, drivers, map, dmem, mm],
  ...[echo, exitBootServices, expect, findings, help, inject, reset, show, stall],
  ...PCI_COMMANDS,
  ...STORAGE_COMMANDS,
  ...SOC_COMMANDS,
].sort((a, b) => (a.name < b.name ? -1 : 1));
