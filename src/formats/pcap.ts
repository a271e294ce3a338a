// The pcap capture format, for Ethernet frames, with times in nanoseconds.

const NANOSECOND_MAGIC = 0xa1b2_3c4d;
const VERSION_2_4 = 0x0004_0002;
const LONGEST_FRAME = 0x40000;
const ETHERNET = 1;

const words = (...values: number[]): Uint8Array => new Uint8Array(Uint32Array.from(values).buffer);

export function pcapHeader(): Uint8Array {
  return words(NANOSECOND_MAGIC, VERSION_2_4, 0, 0, LONGEST_FRAME, ETHERNET);
}

export function pcapRecord(nanoseconds: number, frame: Uint8Array): Uint8Array {
  return Buffer.concat([words(Math.floor(nanoseconds / 1e9), nanoseconds % 1e9, frame.length, frame.length), frame]);
}
