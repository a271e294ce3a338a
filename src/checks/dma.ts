// The rules of DMA mappings (UEFI 14.4): map before, in the right direction, and keep off the buffer until Unmap.
import { hex } from '../common/numbers';
import { PCI_CONFIG } from '../hardware/pci/config';
import type { DmaEvent, Problem } from '../machine/events';
import { PciIoOperation } from '../uefi/protocols/pci-io';
import { at, count, type Context, type Related, type Stack } from './checker';
import { holds, isCommon, OPERATION_NAMES, type DmaMapping, type DmaMappings } from './dma-mappings';
import type { Ledger } from './ledger';

const { BusMasterRead: READ, BusMasterWrite: WRITE } = PciIoOperation;

export function checkDma(context: Context, ledger: Ledger, mappings: DmaMappings): void {
  const { core } = context;
  const { memory, events, clock } = core.machine;
  const watches = new Map<DmaMapping, () => void>();
  const mappedHere = ({ stack }: DmaMapping) => at('Mapped here', stack);

  mappings.onChange = (mapping, isLive) => {
    const { hostAddress, length, operation } = mapping;
    watches.get(mapping)?.();
    watches.delete(mapping);
    if (isLive && !isCommon(mapping) && memory.isRam(hostAddress, length)) {
      watches.set(mapping, memory.watch(hostAddress, length, { read: operation === WRITE, write: true }));
    }
  };

  events.on('access', ({ address, size, write }) => {
    if (watches.size === 0 || mappings.isChanging) return;
    for (const mapping of [...watches.keys()]) {
      const { hostAddress, length, operation } = mapping;
      if (address >= hostAddress + length || address + size <= hostAddress || (!write && operation === READ)) continue;
      if (!mappings.confirm(mapping)) continue;
      const message = `The CPU ${write ? 'writes' : 'reads'} ${hex(address)} while it is mapped ${OPERATION_NAMES[operation]}: the device owns the buffer until Unmap`;
      context.error('dma/cpu-access', message, undefined, mappedHere(mapping));
    }
  });

  ledger.onFree.push(({ address, size, allocatedAt, owner }) => {
    for (const mapping of mappings.live) {
      if (
        mapping.hostAddress >= address + size ||
        mapping.hostAddress + mapping.length <= address ||
        !mappings.confirm(mapping)
      )
        continue;
      const message = `The memory at ${hex(address)} is freed while it is mapped ${OPERATION_NAMES[mapping.operation]}: Unmap comes first`;
      if (owner)
        context.error(
          'dma/freed-while-mapped',
          message,
          undefined,
          mappedHere(mapping),
          at('Allocated here', allocatedAt),
        );
      else
        context.error(
          'dma/freed-while-mapped',
          `${hex(mapping.hostAddress)} is still mapped when its image goes`,
          mapping.stack,
        );
    }
  });

  function checkTransfer({ port, deviceAddress, length, write }: DmaEvent): void {
    const forbidden = write ? READ : WRITE;
    const whole = mappings.live.find((each) => each.operation !== forbidden && holds(each, deviceAddress));
    if (whole && holds(whole, deviceAddress + length - 1)) return void (whole.used = true);

    const stack = clock.cause as Stack | undefined;
    const doing = `${port.name} ${write ? 'writes' : 'reads'} ${count(length, 'byte')} at ${hex(deviceAddress)} by DMA`;
    const allows = ({ operation }: DmaMapping): boolean => operation !== forbidden;
    for (let address = deviceAddress; address < deviceAddress + length;) {
      const covering = mappings.live.filter((mapping) => holds(mapping, address));
      const mapping = covering.find(allows) ?? mappings.revive(address);
      if (mapping && allows(mapping)) {
        mapping.used = true;
        address = mapping.deviceAddress + mapping.length;
      } else if (covering.length > 0) {
        return context.error(
          'dma/wrong-direction',
          `${doing}, and the buffer is mapped ${OPERATION_NAMES[covering[0].operation]}`,
          stack,
          mappedHere(covering[0]),
        );
      } else {
        const last =
          address > deviceAddress
            ? mappings.live.find((each) => holds(each, address - 1))
            : mappings.ended.findLast((each) => holds(each, address));
        const host = mappings.live.find(
          (each) => address >= each.hostAddress && address < each.hostAddress + each.length,
        );
        const cause =
          address > deviceAddress
            ? `and its mapping ends at ${hex(address)}`
            : host
              ? `which is a host address: Map gave ${hex(host.deviceAddress)} for it`
              : last
                ? 'after it was unmapped'
                : 'and no Map call covers it';
        const related = [at('Unmapped here', last?.unmappedAt), at('Mapped here', (host ?? last)?.stack)];
        return context.error('dma/not-mapped', `${doing}, ${cause}`, stack, ...related);
      }
    }
  }

  events.on('dma', (event) => event.port.needsMapping && !core.exited && checkTransfer(event));
}

/** A device finds bus mastering off long after the write that left it so. */
export function explainMastering(context: Context): (problem: Problem) => Related[] {
  const written = new Map<string | number, Stack>();
  context.core.machine.events.on('signal', ({ kind, tags }) => {
    if (kind === 'config' && tags[0] === 'write' && tags[2] === PCI_CONFIG.registers.COMMAND.offset)
      written.set(tags[1], context.core.stack());
  });
  return ({ code, message }) => {
    const stack =
      code === 'dma/bus-master-off' && message.endsWith('its command register')
        ? written.get(message.split(/[ :]/)[0])
        : undefined;
    return stack ? [{ label: 'The command register was last written here', stack }] : [];
  };
}
