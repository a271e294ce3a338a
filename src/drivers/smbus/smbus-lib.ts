// SmbusLib, on the host controller protocol or on a PPI. Buffers are host bytes, or null.
import type { Basics } from '../../core/pei/peim';
import { MAX_BLOCK } from '../../hardware/smbus/messages';
import { SmbusOperation as Op, type SmbusHc } from '../../uefi/protocols/smbus';
import type { Client } from '../../uefi/schema';
import { isError, type Status } from '../../uefi/status';
import { ref, type Ref } from '../../uefi/types';

export type Execute = Client<typeof SmbusHc>['Execute'];
type Result = Ref<Status> | null;

const PEC = 1 << 22;

/** SMBUS_LIB_ADDRESS */
export function smbusAddress(chip: number, command = 0, length = 0, pec = false): number {
  return (pec ? PEC : 0) | ((length & 0x3f) << 16) | ((command & 0xff) << 8) | ((chip & 0x7f) << 1);
}

export function decodeSmbusAddress(address: number): {
  chip: number;
  command: number;
  length: number;
  pec: boolean;
  reserved: boolean;
} {
  return {
    chip: (address >> 1) & 0x7f,
    command: (address >> 8) & 0xff,
    length: (address >> 16) & 0x3f,
    pec: (address & PEC) !== 0,
    reserved: address % 2 !== 0 || address >= PEC * 2,
  };
}

export class SmbusLib {
  constructor(
    private readonly basics: Pick<Basics, 'frame' | 'assert'>,
    private readonly execute: Execute,
  ) {}

  SmBusQuickRead(address: number, status: Result): void {
    this.fixed('SmBusQuickRead', Op.EfiSmbusQuickRead, address, 0, 0, status);
  }
  SmBusQuickWrite(address: number, status: Result): void {
    this.fixed('SmBusQuickWrite', Op.EfiSmbusQuickWrite, address, 0, 0, status);
  }
  SmBusReceiveByte(address: number, status: Result): number {
    return this.fixed('SmBusReceiveByte', Op.EfiSmbusReceiveByte, address, 1, 0, status);
  }
  SmBusSendByte(address: number, value: number, status: Result): number {
    return this.fixed('SmBusSendByte', Op.EfiSmbusSendByte, address, 1, value, status);
  }
  SmBusReadDataByte(address: number, status: Result): number {
    return this.fixed('SmBusReadDataByte', Op.EfiSmbusReadByte, address, 1, 0, status);
  }
  SmBusWriteDataByte(address: number, value: number, status: Result): number {
    return this.fixed('SmBusWriteDataByte', Op.EfiSmbusWriteByte, address, 1, value, status);
  }
  SmBusReadDataWord(address: number, status: Result): number {
    return this.fixed('SmBusReadDataWord', Op.EfiSmbusReadWord, address, 2, 0, status);
  }
  SmBusWriteDataWord(address: number, value: number, status: Result): number {
    return this.fixed('SmBusWriteDataWord', Op.EfiSmbusWriteWord, address, 2, value, status);
  }
  SmBusProcessCall(address: number, value: number, status: Result): number {
    return this.fixed('SmBusProcessCall', Op.EfiSmbusProcessCall, address, 2, value, status);
  }
  /** These three return the number of bytes moved; 0 on failure. */
  SmBusReadBlock(address: number, buffer: Uint8Array | null, status: Result): number {
    return this.block('SmBusReadBlock', Op.EfiSmbusReadBlock, address, undefined, buffer, status);
  }
  SmBusWriteBlock(address: number, buffer: Uint8Array | null, status: Result): number {
    return this.block('SmBusWriteBlock', Op.EfiSmbusWriteBlock, address, buffer, undefined, status);
  }
  SmBusBlockProcessCall(address: number, written: Uint8Array | null, read: Uint8Array | null, status: Result): number {
    return this.block('SmBusBlockProcessCall', Op.EfiSmbusBWBRProcessCall, address, written, read, status);
  }

  private fixed(name: string, operation: number, address: number, size: number, value: number, status: Result): number {
    return this.basics.frame(name, () => {
      const { command, length, pec } = decodeSmbusAddress(address);
      this.require(!pec || size > 0, name, 'PEC must be clear');
      this.require(command === 0 || operation >= Op.EfiSmbusReadByte, name, 'the command must be 0');
      this.require(length === 0, name, 'the length must be 0');
      const data = Uint8Array.of(value, size === 2 ? value >> 8 : 0);
      this.run(name, operation, address, size, data, status);
      return data[0] | (data[1] << 8);
    });
  }

  /** A buffer is undefined where the operation has none. */
  private block(
    name: string,
    operation: number,
    address: number,
    from: Uint8Array | null | undefined,
    to: Uint8Array | null | undefined,
    status: Result,
  ): number {
    return this.basics.frame(name, () => {
      const { length } = decodeSmbusAddress(address);
      this.require(from !== null && to !== null, name, 'a buffer is NULL');
      if (from) this.require(length >= 1 && length <= MAX_BLOCK, name, 'the length must be from 1 to 32');
      else this.require(length === 0, name, 'the length must be 0');
      const data = new Uint8Array(MAX_BLOCK);
      if (from) data.set(from.subarray(0, length));
      const count = this.run(name, operation, address, length || MAX_BLOCK, data, status);
      to?.set(data.subarray(0, count));
      return count;
    });
  }

  private run(
    name: string,
    operation: number,
    address: number,
    size: number,
    data: Uint8Array,
    status: Result,
  ): number {
    const { chip, command, pec, reserved } = decodeSmbusAddress(address);
    this.require(!reserved, name, 'reserved bits of the address are set');
    const length = ref(size);
    const result = this.execute(chip, command, operation, pec, length, data);
    if (status) status.value = result;
    return isError(result) ? 0 : length.value;
  }

  private require(condition: boolean, name: string, text: string): void {
    this.basics.assert(condition, `${name}: ${text}`);
  }
}
