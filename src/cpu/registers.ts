// The general and SIMD registers, as JavaScript sees them in the memory that generated code works on.
import { wordOf, type Word } from '../common/numbers';
import { FLAGS_A, LAST_JUMP, MONITOR, PC, REGISTERS_END, SP, VECTORS } from './layout';

export class Registers {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  private readonly words: Uint32Array;

  constructor(buffer: ArrayBuffer) {
    this.bytes = new Uint8Array(buffer, 0, REGISTERS_END);
    this.view = new DataView(buffer, 0, REGISTERS_END);
    this.words = new Uint32Array(buffer, 0, REGISTERS_END / 4);
    this.clearMonitor();
  }

  get pc(): number {
    return this.cell(PC / 8);
  }

  set pc(value: number) {
    this.setCell(PC / 8, value);
  }

  /** A wild branch can leave more bits in it than a number holds. */
  get exactPc(): bigint {
    return this.view.getBigUint64(PC, true);
  }

  set exactPc(value: bigint) {
    this.view.setBigUint64(PC, value, true);
  }

  get lastJump(): number {
    return this.cell(LAST_JUMP / 8);
  }

  get sp(): number {
    return this.cell(SP);
  }

  set sp(value: number) {
    this.setCell(SP, value);
  }

  /** N, Z, C and V as bits 3 to 0. */
  get flags(): number {
    return this.words[FLAGS_A * 2];
  }

  set flags(value: number) {
    this.setCell(FLAGS_A, value & 15);
  }

  /** Register 31 is zero here, and the stack pointer in `xOrSp`. */
  x(n: number): bigint {
    return n === 31 ? 0n : this.xOrSp(n);
  }

  setX(n: number, value: bigint): void {
    if (n !== 31) this.setXOrSp(n, value);
  }

  xOrSp(n: number): bigint {
    return this.view.getBigUint64(n * 8, true);
  }

  setXOrSp(n: number, value: bigint): void {
    this.view.setBigUint64(n * 8, value, true);
  }

  word(n: number): Word {
    return n === 31 ? 0 : wordOf(this.words[n * 2], this.words[n * 2 + 1]);
  }

  pointer(n: number): number {
    return n === 31 ? 0 : this.cell(n);
  }

  setPointer(n: number, value: number): void {
    if (n !== 31) this.setCell(n, value);
  }

  /** One element, of 2^size bytes, of a SIMD register. */
  lane(n: number, size: number, index: number): bigint {
    const offset = VECTORS + n * 16 + (index << size);
    if (size === 3) return this.view.getBigUint64(offset, true);
    return BigInt(size === 2 ? this.words[offset / 4] : size ? this.view.getUint16(offset, true) : this.bytes[offset]);
  }

  setLane(n: number, size: number, index: number, value: bigint): void {
    const offset = VECTORS + n * 16 + (index << size);
    if (size === 3) return this.view.setBigUint64(offset, value, true);
    const low = Number(BigInt.asIntN(32, value));
    if (size === 2) this.words[offset / 4] = low;
    else if (size === 1) this.view.setUint16(offset, low, true);
    else this.bytes[offset] = low;
  }

  lanes(n: number, size: number, count: number): bigint[] {
    const values: bigint[] = [];
    for (let i = 0; i < count; i++) values.push(this.lane(n, size, i));
    return values;
  }

  /** Writes elements from `first` on, and clears those above them. */
  setLanes(n: number, size: number, values: bigint[], first = 0): void {
    this.bytes.fill(0, VECTORS + n * 16 + (first << size), VECTORS + n * 16 + 16);
    for (let i = 0; i < values.length; i++) this.setLane(n, size, first + i, values[i]);
  }

  clearMonitor(): void {
    this.setCell(MONITOR / 8, -1);
  }

  private cell(index: number): number {
    const upper = this.words[index * 2 + 1];
    return upper === 0 ? this.words[index * 2] : this.words[index * 2] + upper * 2 ** 32;
  }

  private setCell(index: number, value: number): void {
    this.words[index * 2] = value;
    this.words[index * 2 + 1] = Math.floor(value / 2 ** 32);
  }
}
