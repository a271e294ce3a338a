// A board's hardware with no firmware on it, driven by bus reads and writes.
import path from 'node:path';
import { BOARDS } from '../../src/boards';
import { plugDevice, Site } from '../../src/devices/device-type';
import { PCI_DEVICES } from '../../src/devices/pci-family';
import { dmaPortsOf } from '../../src/machine/dma';
import { Machine } from '../../src/machine/machine';
import { pcdValue } from '../../src/uefi/pcd';
import { temporaryFolder } from '../support/session';

export function scratchFolder() {
  const folder = temporaryFolder();
  return (name) => path.join(folder, name);
}

export function bareBoard(name, devices = [], options = {}) {
  const board = BOARDS.find((each) => each.name === name);
  const machine = new Machine();
  const problems = [];
  const signals = [];
  machine.events.on('problem', (problem) => problems.push(problem));
  machine.events.on('signal', (signal) => signals.push(signal));
  for (const { kind, base, size } of board.regions) if (kind === 'ram') machine.memory.addRam(base, size);
  const site = new Site(machine, name, String, String);
  const pcd = (declared) => pcdValue(declared, new Map(board.pcds).get(declared) ?? declared.initial);
  const handOff = board.build(site, { pcd, ...options });
  for (const device of devices) plugDevice(site, PCI_DEVICES, device);
  site.complete();
  return {
    machine,
    handOff,
    problems,
    signals,
    read: (address, size = 4) => Number(machine.bus.read(address, size)),
    write: (address, value, size = 4) => machine.bus.write(address, size, BigInt(value)),
    port: (master) => dmaPortsOf(machine).find((each) => each.name === master),
  };
}
