// Builds small firmware volumes.
import { crc32 } from '../../src/formats/crc32';

export const LZMA = '98584eee143959429d6edc7bd79403cf';
export const le = (value, size) =>
  Buffer.from(
    BigInt(value)
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  ).reverse();
const join = (parts, unit, fill = 0) =>
  Buffer.concat(parts.flatMap((p) => [p, Buffer.alloc(-p.length & (unit - 1), fill)]));
export const section = (type, ...body) => Buffer.concat([le(4 + Buffer.concat(body).length, 3), le(type, 1), ...body]);
export const named = (name) => section(0x15, Buffer.from(`${name}\0`, 'utf16le'));
export const guided = (guid, extra, data) =>
  section(2, Buffer.from(guid, 'hex'), le(24 + extra.length, 2), le(1, 2), extra, data);
export const checked = (data) => guided('b0cd1bfc317daa49936aa4600d9dd083', le(crc32(data), 4), data);

export function file(id, type, sections, { state = 7, large = false } = {}) {
  const body = join(sections, 4);
  const size = large ? [le(0, 4), le(body.length + 32, 8)] : [le(body.length + 24, 4)];
  const header = Buffer.concat([le(id, 16), Buffer.of(0, 0, type, large ? 0x41 : 0x40), ...size]);
  header[16] = -header.reduce((a, b) => a + b);
  header[17] = -body.reduce((a, b) => a + b, 0);
  header[23] = ~state;
  return Buffer.concat([header, body]);
}

export function volume(...files) {
  const body = Buffer.concat([join(files, 8, 0xff), Buffer.alloc(32, 0xff)]);
  const fileSystem = Buffer.from('7ac07354cb3dca4dbd6f1e9689e7349a', 'hex');
  const fields = [le(72 + body.length, 8), Buffer.from('_FVH'), le(0x800, 4), le(72, 2), le(0, 22)];
  const header = Buffer.concat([le(0, 16), fileSystem, ...fields]);
  header.writeUInt16LE(-new Uint16Array(Uint8Array.from(header).buffer).reduce((a, b) => a + b) & 0xffff, 50);
  return Buffer.concat([header, body]);
}
