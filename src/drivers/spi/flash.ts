// MvSpiFlashDxe: the flash protocol, on the SPI master protocol.
import { alignDown, hex } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import {
  FLAG_STATUS_READY,
  NOR_BANK,
  NOR_PAGE,
  NOR_PARTS,
  NOR_SECTOR,
  NorCommand as C,
  NorStatus,
} from '../../hardware/spi/nor';
import { MemoryType } from '../../uefi/boot-services';
import { encodeString } from '../../uefi/guest-memory';
import {
  MarvellSpiFlash,
  MarvellSpiMaster,
  NorFlashFlag,
  NorFlashInfo,
  UpdateProgress,
} from '../../uefi/protocols/marvell';
import type { Client } from '../../uefi/schema';
import { check, Status, StatusError } from '../../uefi/status';
import type { InputOf, ValueOf } from '../../uefi/types';
import { FLASH_PART_PCDS, FLASH_PCDS, pcdsOf } from '../marvell/pcds';
import type { Slave } from './orion';

/** In microseconds: longer than any sector erase. */
const BUSY_LIMIT = 5_000_000;

type Master = Client<typeof MarvellSpiMaster>;

/** From the guide's PCDs if the platform sets them, and otherwise from the id. */
function identify(dxe: Dxe, id: number): [name: string, info: InputOf<typeof NorFlashInfo>] {
  if (id === 0 || id === 0xffffff) throw new StatusError(Status.NOT_FOUND, 'No flash answers');
  const part = NOR_PARTS.find((each) => each.id === id);
  const expected = dxe.pcd(FLASH_PART_PCDS.id);
  if (expected !== 0 && expected !== id) {
    const message = `PcdSpiFlashId is ${hex(expected, 6)}, and the flash's id is ${hex(id, 6)}`;
    dxe.report({ code: 'pcd/flash-id', severity: 'warning', message });
    throw new StatusError(Status.NOT_FOUND, message);
  }
  if (!part) throw new StatusError(Status.NOT_FOUND, `The flash id ${hex(id, 6)} is unknown`);
  const eraseSize = Number(dxe.pcd(FLASH_PART_PCDS.eraseSize)) || (part.erase4k ? 0x1000 : NOR_SECTOR);
  if (![0x1000, 0x8000, NOR_SECTOR].includes(eraseSize)) {
    const message = `PcdSpiFlashEraseSize is ${eraseSize}, and a flash erases 4096, 32768 or 65536 bytes`;
    dxe.report({ code: 'pcd/flash-erase-size', severity: 'warning', message });
    throw new StatusError(Status.UNSUPPORTED, message);
  }
  const cycles = dxe.pcd(FLASH_PART_PCDS.addressCycles) || (part.size > NOR_BANK ? 4 : 3);
  const Flags =
    (eraseSize === 0x1000 ? NorFlashFlag.ERASE_4K : eraseSize === 0x8000 ? NorFlashFlag.ERASE_32K : 0) |
    (cycles === 4 ? NorFlashFlag.FOUR_BYTE_ADDRESS : 0) |
    (dxe.pcd(FLASH_PART_PCDS.pollCommand) === C.READ_FLAG_STATUS ? NorFlashFlag.WRITE_FSR : 0);
  const PageSize = dxe.pcd(FLASH_PART_PCDS.pageSize) || NOR_PAGE;
  return [
    part.name,
    {
      Id: Uint8Array.of(id >> 16, id >> 8, id),
      IdLen: 3,
      PageSize,
      SectorSize: NOR_SECTOR,
      SectorCount: part.size / NOR_SECTOR,
      Flags,
    },
  ];
}

class Flash {
  private readonly slave: Slave;
  private readonly info: ValueOf<typeof NorFlashInfo>;

  /** Throws unless the chip has been identified, and holds the range. */
  constructor(
    private readonly dxe: Dxe,
    private readonly master: Master,
    slave: Slave | null,
    offset = 0,
    length = 0,
  ) {
    if (!slave?.Info) throw new StatusError(Status.INVALID_PARAMETER, 'ReadId has not been called');
    [this.slave, this.info] = [slave, slave.Info];
    if (offset + length > this.size)
      throw new StatusError(Status.INVALID_PARAMETER, 'The range runs past the end of the flash');
  }

  init(): void {
    this.slave.AddrSize = this.info.Flags & NorFlashFlag.FOUR_BYTE_ADDRESS ? 4 : 3;
    if (this.slave.AddrSize === 4) this.change([C.ENTER_4_BYTE]);
    this.change([C.WRITE_STATUS, 0]);
  }

  read(offset: number, length: number, buffer: number): void {
    this.each(offset, length, NOR_BANK, (at, count) =>
      this.send([...this.addressed(C.FAST_READ, at), 0], 0, buffer + at - offset, count),
    );
  }

  write(offset: number, length: number, buffer: number): void {
    this.each(offset, length, this.info.PageSize, (at, count) => {
      const source = buffer + at - offset;
      // Programming ones changes nothing.
      if (this.dxe.ram.read(source, count).some((byte) => byte !== 0xff))
        this.change(this.addressed(C.PAGE_PROGRAM, at), source, count);
    });
  }

  erase(offset: number, length: number): void {
    const [command, unit] = this.eraseUnit;
    if (offset % unit !== 0 || length % unit !== 0)
      throw new StatusError(Status.DEVICE_ERROR, `This flash erases in steps of ${hex(unit)}`);
    this.each(offset, length, unit, (at) => this.change(this.addressed(command, at)));
  }

  /** Replaces a range, and keeps what lies round it. */
  update(offset: number, length: number, buffer: number, progress?: (done: number) => void): void {
    const [, unit] = this.eraseUnit;
    this.dxe.withBuffer(unit, (copy) =>
      this.each(offset, length, unit, (at, count) => {
        const start = alignDown(at, unit);
        progress?.((at - offset) / length);
        if (count < unit) this.read(start, unit, copy);
        this.dxe.ram.copy(copy + at - start, buffer + at - offset, count);
        this.erase(start, unit);
        this.write(start, unit, copy);
      }),
    );
    progress?.(1);
  }

  private get size(): number {
    return this.info.SectorSize * this.info.SectorCount;
  }

  private get eraseUnit(): [command: number, size: number] {
    if (this.info.Flags & NorFlashFlag.ERASE_4K) return [C.ERASE_4K, 0x1000];
    return this.info.Flags & NorFlashFlag.ERASE_32K ? [C.ERASE_32K, 0x8000] : [C.ERASE_64K, this.info.SectorSize];
  }

  /** Splits a range at multiples of `unit`. */
  private each(offset: number, length: number, unit: number, action: (at: number, count: number) => void): void {
    for (let at = offset, count; at < offset + length; at += count) {
      count = Math.min(offset + length - at, unit - (at % unit));
      action(at, count);
    }
  }

  private addressed(command: number, at: number): number[] {
    if (this.slave.AddrSize === 4) return [command, at >> 24, at >> 16, at >> 8, at];
    if (this.size > NOR_BANK) this.change([C.WRITE_BANK, at >> 24]);
    return [command, at >> 16, at >> 8, at];
  }

  private send(command: number[], from: number, to: number | Uint8Array, count: number): void {
    check(this.master.ReadWrite(this.slave, Uint8Array.from(command), command.length, from, to, count));
  }

  /** Sends a command that needs write enable, and waits for it to finish. */
  private change(command: number[], from = 0, count = 0): void {
    this.send([C.WRITE_ENABLE], 0, 0, 0);
    this.send(command, from, 0, count);
    const flagged = (this.info.Flags & NorFlashFlag.WRITE_FSR) !== 0;
    const status = new Uint8Array(1);
    for (let waited = 0, pause = 50; waited < BUSY_LIMIT; waited += pause, pause *= 2) {
      this.dxe.bs.Stall(pause);
      this.send([flagged ? C.READ_FLAG_STATUS : C.READ_STATUS], 0, status, 1);
      if (flagged ? status[0] & FLAG_STATUS_READY : !(status[0] & NorStatus.BUSY)) return;
    }
    throw new StatusError(Status.DEVICE_ERROR, 'The flash stays busy');
  }
}

export const MvSpiFlashDxe: ModelDriver = {
  name: 'MvSpiFlashDxe',
  twins: ['SpiFlashDxe'],
  depex: [MarvellSpiMaster],
  // Its callers read FLASH_PCDS, `sf` among them.
  pcds: pcdsOf(FLASH_PART_PCDS, FLASH_PCDS),
  entry(dxe) {
    const master = dxe.require(MarvellSpiMaster);
    const done = (_: void): Status => Status.SUCCESS;
    const moving =
      (name: 'read' | 'write' | 'update') => (slave: Slave | null, offset: number, length: number, buffer: number) =>
        buffer === 0
          ? Status.INVALID_PARAMETER
          : done(new Flash(dxe, master, slave, offset, length)[name](offset, length, buffer));
    dxe.publish(MarvellSpiFlash, {
      Init: (slave) => done(new Flash(dxe, master, slave).init()),
      ReadId(slave, forRuntime) {
        if (!slave) return Status.INVALID_PARAMETER;
        const id = Buffer.alloc(3);
        check(master.ReadWrite(slave, Uint8Array.of(C.READ_ID), 1, 0, id, id.length));
        const [name, info] = identify(dxe, id.readUIntBE(0, 3));
        const text = encodeString(name, 2);
        const type = forRuntime ? MemoryType.EfiRuntimeServicesData : MemoryType.EfiBootServicesData;
        const address = dxe.allocate(NorFlashInfo.size + text.length, type);
        dxe.ram.write(address + NorFlashInfo.size, text);
        NorFlashInfo.write(dxe.ram, address, { ...info, Name: address + NorFlashInfo.size });
        slave.Info = NorFlashInfo.read(dxe.ram, address);
        return Status.SUCCESS;
      },
      Read: moving('read'),
      Write: moving('write'),
      Update: moving('update'),
      Erase: (slave, offset, length) => done(new Flash(dxe, master, slave, offset, length).erase(offset, length)),
      UpdateWithProgress(slave, offset, length, buffer, progress, first, last) {
        if (buffer === 0) return Status.INVALID_PARAMETER;
        const tell = (part: number): unknown =>
          progress && dxe.caller(UpdateProgress, progress)(first + Math.floor((last - first) * part));
        return done(new Flash(dxe, master, slave, offset, length).update(offset, length, buffer, tell));
      },
    });
  },
};
