// Ethernet, and what the built-in peer speaks on it: ARP (RFC 826), IPv4, ICMP, UDP and DHCP (RFC 2131).
import { hex, hexBytes } from '../../common/numbers';
import { bytes, UINT8 } from '../../uefi/types';
import { BE16, BE32, layout, nameIn } from '../layout';

export const MAC_SIZE = 6;
export const MTU = 1500;
export const BROADCAST: Uint8Array = new Uint8Array(MAC_SIZE).fill(0xff);
const [MAC, IP] = [bytes(MAC_SIZE), bytes(4)];

export const Ethernet = layout('Ethernet header', { destination: MAC, source: MAC, type: BE16 });
export const EtherType = { IPv4: 0x0800, ARP: 0x0806, IPv6: 0x86dd } as const;

// prettier-ignore
export const Arp = layout('ARP packet', {
  hardware: BE16, protocol: BE16, sizes: BE16, operation: BE16, senderMac: MAC, senderIp: IP, targetMac: MAC, targetIp: IP,
});
export const ArpOperation = { request: 1, reply: 2 } as const;

// prettier-ignore
export const Ipv4 = layout('IPv4 header', {
  versionAndLength: UINT8, service: UINT8, length: BE16, id: BE16, fragment: BE16, timeToLive: UINT8, protocol: UINT8,
  checksum: BE16, source: IP, destination: IP,
});
export const IpProtocol = { ICMP: 1, TCP: 6, UDP: 17 } as const;

export const Icmp = layout('ICMP header', { type: UINT8, code: UINT8, checksum: BE16, rest: BE32 });
export const IcmpType = { 'echo reply': 0, 'echo request': 8 } as const;

export const Udp = layout('UDP header', { sourcePort: BE16, destinationPort: BE16, length: BE16, checksum: BE16 });
export const DhcpPort = { SERVER: 67, CLIENT: 68 } as const;

// prettier-ignore
export const Dhcp = layout('DHCP message', {
  operation: UINT8, hardware: UINT8, addressSize: UINT8, hops: UINT8, transaction: BE32, seconds: BE16, flags: BE16,
  clientIp: IP, yourIp: IP, serverIp: IP, relayIp: IP, clientMac: bytes(16), names: bytes(192), cookie: BE32,
});
export const DHCP_COOKIE = 0x6382_5363;
export const DhcpOption = {
  PAD: 0,
  NETMASK: 1,
  ROUTER: 3,
  REQUESTED_IP: 50,
  LEASE: 51,
  TYPE: 53,
  SERVER: 54,
  END: 255,
} as const;
export const DhcpType = { DISCOVER: 1, OFFER: 2, REQUEST: 3, ACK: 5, NAK: 6 } as const;

export const sameBytes = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;

/** RFC 1071. Over data that holds its own checksum, it gives 0. */
export function internetChecksum(data: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < data.length; at += 2) sum += (data[at] << 8) | (data[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

/** An IPv4 packet's header and payload, if it is whole. */
export function splitIpv4(packet: Uint8Array): { header: Uint8Array; payload: Uint8Array } | undefined {
  if (packet.length < Ipv4.size || packet[0] >> 4 !== 4) return undefined;
  const [headerSize, { length }] = [(packet[0] & 15) * 4, Ipv4.decode(packet)];
  if (headerSize < Ipv4.size || length < headerSize || length > packet.length) return undefined;
  return { header: packet.subarray(0, headerSize), payload: packet.subarray(headerSize, length) };
}

function describePayload(type: number, packet: Uint8Array): string {
  if (type === EtherType.ARP && packet.length >= Arp.size) {
    const { operation, senderIp, targetIp } = Arp.decode(packet);
    return `ARP ${nameIn(ArpOperation, operation)} ${senderIp.join('.')} > ${targetIp.join('.')}`;
  }
  const ip = type === EtherType.IPv4 && splitIpv4(packet);
  if (!ip) return type === EtherType.IPv6 ? 'IPv6' : `type ${hex(type, 4)}`;
  const { protocol, source, destination } = Ipv4.decode(ip.header);
  const ports = protocol !== IpProtocol.ICMP && ip.payload.length >= Udp.size ? Udp.decode(ip.payload) : undefined;
  const end = (address: Uint8Array, port?: number): string =>
    address.join('.') + (port === undefined ? '' : `:${port}`);
  const kind = protocol === IpProtocol.ICMP && ip.payload.length > 0 ? ` ${nameIn(IcmpType, ip.payload[0])}` : '';
  return `${nameIn(IpProtocol, protocol)}${kind} ${end(source, ports?.sourcePort)} > ${end(destination, ports?.destinationPort)}`;
}

export function describeFrame(frame: Uint8Array): string {
  if (frame.length < Ethernet.size) return `a runt of ${frame.length} bytes`;
  const { destination, source, type } = Ethernet.decode(frame);
  const payload = describePayload(type, frame.subarray(Ethernet.size));
  return `${hexBytes(source, ':')} > ${hexBytes(destination, ':')}, ${payload}, ${frame.length} bytes`;
}
