// The `edu` device: a DMA engine with a 4 KB buffer, on PCI or as a non-discoverable device.
import { hex } from '../../common/numbers';
import { EDU, EDU_BUFFER, EduInterrupt } from '../../hardware/dma/edu';
import type { Target } from '../../machine/bus';
import { MICROSECOND } from '../../machine/clock';
import { DmaError, DmaPort } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import { RegisterBank } from '../../machine/register-bank';
import { deviceType, Socket } from '../device-type';
import { reportingDma } from '../dma-errors';
import { PciFunction } from '../pci/function';
import { PCI_OPTIONS, plugPci } from '../pci/host';

const { STATUS, DMA_COMMAND } = EDU.registers;
const TRANSFER_TIME = 10 * MICROSECOND;

function createEdu(machine: Machine, dma: DmaPort, interrupt: InterruptLine, addressBits: number): RegisterBank {
  const buffer = new Uint8Array(EDU_BUFFER.size);
  const wide = (name: keyof typeof EDU.registers): bigint =>
    (BigInt(bank.get(name, 1)) << 32n) | BigInt(bank.get(name, 0));
  const setInterrupts = (status: number): void => {
    bank.set('INTERRUPT_STATUS', status);
    interrupt(status !== 0);
  };
  const raise = (bits: number): void => setInterrupts(bank.get('INTERRUPT_STATUS') | bits);

  function move(toRam: boolean): void {
    const [own, given] = toRam
      ? [wide('DMA_SOURCE'), wide('DMA_DESTINATION')]
      : [wide('DMA_DESTINATION'), wide('DMA_SOURCE')];
    const [start, count] = [Number(own) - EDU_BUFFER.base, Number(wide('DMA_COUNT'))];
    if (start < 0 || start + count > buffer.length) {
      const place = `${hex(own)}+${hex(count)} is outside its buffer, ${hex(EDU_BUFFER.base)}+${hex(buffer.length)}`;
      throw new DmaError('dma/bad-transfer', `${dma.name}: ${place}`);
    }
    const address = BigInt.asUintN(addressBits, given);
    if (address !== given) {
      const message = `${dma.name} drives ${addressBits} address bits, so DMA address ${hex(given)} becomes ${hex(address)}`;
      machine.report({ code: 'dma/truncated-address', severity: 'warning', message });
    }
    if (toRam) dma.write(address, buffer.subarray(start, start + count));
    else dma.readInto(address, buffer.subarray(start, start + count));
  }

  function finish(): void {
    const command = bank.get('DMA_COMMAND');
    reportingDma(machine, () => move(DMA_COMMAND.fields.TO_RAM.get(command) === 1));
    bank.set('DMA_COMMAND', DMA_COMMAND.fields.RUN.set(command, false));
    if (DMA_COMMAND.fields.INTERRUPT_AFTER.get(command)) raise(EduInterrupt.DMA);
  }

  const bank: RegisterBank<typeof EDU.registers> = new RegisterBank(machine, dma.name, EDU, {
    LIVENESS: { write: (value) => bank.set('LIVENESS', ~value) },
    FACTORIAL: {
      write(value) {
        let product = 1;
        for (let factor = 2; factor <= value && product !== 0; factor++) product = Math.imul(product, factor);
        bank.set('FACTORIAL', product);
        if (STATUS.fields.INTERRUPT_AFTER.get(bank.get('STATUS'))) raise(EduInterrupt.FACTORIAL);
      },
    },
    INTERRUPT_RAISE: { write: raise },
    INTERRUPT_ACKNOWLEDGE: { write: (value) => setInterrupts(bank.get('INTERRUPT_STATUS') & ~value) },
    DMA_COMMAND: {
      write(value, _index, previous) {
        if (DMA_COMMAND.fields.RUN.get(previous)) bank.set('DMA_COMMAND', previous);
        else if (DMA_COMMAND.fields.RUN.get(value)) machine.clock.after(TRANSFER_TIME, finish);
      },
    },
  });
  dma.armed = () => (DMA_COMMAND.fields.RUN.get(bank.get('DMA_COMMAND')) ? 'a transfer is under way' : undefined);
  return bank;
}

const DMA_BITS = {
  kind: 'number',
  range: [24, 64],
  summary: 'the address bits that it drives; 32 by default',
} as const;

export const eduDevice = deviceType({
  name: 'edu',
  summary: 'a PCI function with a small DMA engine, for trying out mappings',
  options: { ...PCI_OPTIONS, 'dma-bits': DMA_BITS },
  create(site, options) {
    const { machine } = site;
    const name = options.id ?? machine.nextName('edu');
    const identity = {
      name,
      vendorId: 0x1234,
      deviceId: 0x11e8,
      classCode: 0x00ff00,
      revision: 0x10,
      interrupts: true,
    };
    const added = new PciFunction(machine, identity);
    added.addBar(0, 'mem32', createEdu(machine, added.dma, added.interrupt, options['dma-bits'] ?? 32));
    plugPci(site, added, options);
  },
});

/** Spare room in a SoC for a memory-mapped bus master, which the board's firmware then presents as PciIo. */
export interface PlatformSlots {
  plug(target: Target, dma: DmaPort, coherent: boolean): void;
}

export const PLATFORM_SLOTS = new Socket<PlatformSlots>('room for non-discoverable devices');

export const platformEduDevice = deviceType({
  name: 'edu-platform',
  summary: 'the edu DMA engine as a non-discoverable device, on the Armada boards',
  options: {
    coherent: { kind: 'switch', summary: "whether it snoops the CPU's cache; on by default" },
    'dma-bits': DMA_BITS,
  },
  create(site, options) {
    const slots = site.get(PLATFORM_SLOTS);
    const dma = new DmaPort(site.machine, site.machine.nextName('edu'));
    dma.needsMapping = true;
    const bank = createEdu(site.machine, dma, () => {}, options['dma-bits'] ?? 32);
    slots.plug(bank, dma, options.coherent ?? true);
  },
});
