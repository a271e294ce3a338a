// Whole runs, and a driver for the edu device that tests can make misbehave.
import { EDU, EDU_BUFFER } from '../../src/hardware/dma/edu';
import { PciAttribute, PciAttributeOperation, PciIo, Width } from '../../src/uefi/protocols/pci-io';
import { check, isError } from '../../src/uefi/status';
import { ref } from '../../src/uefi/types';
import { launch } from '../support/session';

export const REAL_PCI_STACK = ['PcdDxe', 'FdtClientDxe', 'ArmPciCpuIo2Dxe', 'PciHostBridgeDxe', 'PciBusDxe'];

export function run(config) {
  const result = launch(config);
  const { session } = result;
  return {
    ...result,
    dxe: session.core.dxe,
    findings: () => session.findings.all.map(({ code, message }) => `${code}: ${message}`),
    command(line) {
      const { failure, output } = result.execute(line);
      return failure ?? output;
    },
  };
}

/** The first edu, with decoding and mastering on. */
export function edu({ dxe }, attributes = 0n) {
  const io = dxe
    .handles(PciIo)
    .map((handle) => dxe.get(handle, PciIo))
    .find((each) => {
      const config = Buffer.alloc(12);
      each.Pci.Read(Width.Uint32, 0, 3, config);
      return config.readUInt16LE(2) === 0x11e8 || config.readUInt16LE(10) === 0x0880;
    });
  check(io.Attributes(PciAttributeOperation.Set, PciAttribute.MEMORY | PciAttribute.BUS_MASTER | attributes, null));
  const { DMA_SOURCE, DMA_DESTINATION, DMA_COUNT, DMA_COMMAND } = EDU.registers;
  const start = (...values) => {
    [DMA_SOURCE, DMA_DESTINATION, DMA_COUNT, DMA_COMMAND].forEach(({ offset }, index) =>
      check(io.Mem.Write(Width.Uint64, 0, offset, 1, new Uint8Array(BigUint64Array.of(BigInt(values[index])).buffer))),
    );
    check(io.PollMem(Width.Uint32, 0, DMA_COMMAND.offset, 1, 0, 10_000, ref(0n)));
  };
  const device = {
    io,
    fetch: (address, length) => start(address, EDU_BUFFER.base, length, 1),
    store: (address, length) => start(EDU_BUFFER.base, address, length, 3),
    map(operation, host, length) {
      const [address, token] = [ref(0n), ref(0)];
      const status = io.Map(operation, host, ref(length), address, token);
      return isError(status)
        ? { status }
        : { status, address: Number(address.value), unmap: () => check(io.Unmap(token.value)) };
    },
    /** Through the device's buffer, as a correct driver would. Returns the two device addresses. */
    copy(to, from, length) {
      const [source, target] = [device.map(0, from, length), device.map(1, to, length)];
      device.fetch(source.address, length);
      device.store(target.address, length);
      target.unmap();
      source.unmap();
      return [source.address, target.address];
    },
  };
  return device;
}

/** A page that starts with a text, and an empty one, as high as they can be below a limit. */
export function buffers({ dxe }, limit = undefined) {
  const [from, to] = [0, 1].map(() => dxe.allocatePages(1, limit));
  dxe.ram.fill(to, 64, 0);
  dxe.ram.write(from, Buffer.from('fresh'.padEnd(64, '\0')));
  return { from, to, arrived: () => String(Buffer.from(dxe.ram.read(to, 5))) === 'fresh' };
}
