// The one other machine on a card's network. It answers ARP, ping and DHCP, and never touches the host's network.
import {
  Arp,
  ArpOperation,
  BROADCAST,
  Dhcp,
  DHCP_COOKIE,
  DhcpOption,
  DhcpPort,
  DhcpType,
} from '../../hardware/net/frames';
import { Ethernet, EtherType, Icmp, IcmpType, internetChecksum, IpProtocol, Ipv4 } from '../../hardware/net/frames';
import { MAC_SIZE, sameBytes, splitIpv4, Udp } from '../../hardware/net/frames';

// The addresses of QEMU's user networking, so that scripts written for it work.
const PEER_MAC = Uint8Array.of(0x52, 0x55, 10, 0, 2, 2);
const PEER_IP = Uint8Array.of(10, 0, 2, 2);
const LEASED_IP = Uint8Array.of(10, 0, 2, 15);
const EVERYONE = Uint8Array.of(255, 255, 255, 255);
const NETMASK = [255, 255, 255, 0];
const ONE_DAY = [0, 1, 0x51, 0x80];
const SHORTEST_FRAME = 60;
const SHORTEST_BOOTP = 300;
const FRAGMENTED = 0x3fff;

function frame(destination: Uint8Array, type: number, payload: Uint8Array): Uint8Array {
  const header = Ethernet.encode({ destination, source: PEER_MAC, type });
  return Buffer.concat([header, payload], Math.max(SHORTEST_FRAME, header.length + payload.length));
}

function ipPacket(destination: Uint8Array, protocol: number, payload: Uint8Array): Uint8Array {
  const length = Ipv4.size + payload.length;
  const header = Ipv4.encode({
    versionAndLength: 0x45,
    length,
    timeToLive: 64,
    protocol,
    source: PEER_IP,
    destination,
  });
  Ipv4.decode(header).checksum = internetChecksum(header);
  return Buffer.concat([header, payload]);
}

function answerArp(packet: Uint8Array): Uint8Array | undefined {
  if (packet.length < Arp.size) return undefined;
  const { hardware, protocol, sizes, operation, senderMac, senderIp, targetIp } = Arp.decode(packet);
  if (operation !== ArpOperation.request || protocol !== EtherType.IPv4 || !sameBytes(targetIp, PEER_IP))
    return undefined;
  const ends = { senderMac: PEER_MAC, senderIp: PEER_IP, targetMac: senderMac, targetIp: senderIp };
  return frame(
    senderMac,
    EtherType.ARP,
    Arp.encode({ hardware, protocol, sizes, operation: ArpOperation.reply, ...ends }),
  );
}

function answerPing(message: Uint8Array): Uint8Array | undefined {
  if (message.length < Icmp.size || message[0] !== IcmpType['echo request'] || internetChecksum(message) !== 0)
    return undefined;
  const reply = Uint8Array.from(message);
  const header = Icmp.decode(reply);
  [header.type, header.checksum] = [IcmpType['echo reply'], 0];
  header.checksum = internetChecksum(reply);
  return reply;
}

function dhcpOptions(data: Uint8Array): Map<number, Uint8Array> {
  const options = new Map<number, Uint8Array>();
  for (
    let at = 0;
    at + 1 < data.length && data[at] !== DhcpOption.END;
    at += data[at] === DhcpOption.PAD ? 1 : 2 + data[at + 1]
  )
    options.set(data[at], data.subarray(at + 2, at + 2 + data[at + 1]));
  return options;
}

function answerDhcp(datagram: Uint8Array): Uint8Array | undefined {
  if (datagram.length < Udp.size + Dhcp.size || Udp.decode(datagram).destinationPort !== DhcpPort.SERVER)
    return undefined;
  const { operation, transaction, flags, clientIp, clientMac, cookie } = Dhcp.decode(datagram, Udp.size);
  const options = dhcpOptions(datagram.subarray(Udp.size + Dhcp.size));
  const asked = options.get(DhcpOption.TYPE)?.[0];
  if (operation !== 1 || cookie !== DHCP_COOKIE || (asked !== DhcpType.DISCOVER && asked !== DhcpType.REQUEST))
    return undefined;
  const granted = sameBytes(options.get(DhcpOption.REQUESTED_IP) ?? clientIp, LEASED_IP);
  const type = asked === DhcpType.DISCOVER ? DhcpType.OFFER : granted ? DhcpType.ACK : DhcpType.NAK;
  const option = (code: number, ...value: number[]): number[] => [code, value.length, ...value];
  const lease = [
    option(DhcpOption.LEASE, ...ONE_DAY),
    option(DhcpOption.NETMASK, ...NETMASK),
    option(DhcpOption.ROUTER, ...PEER_IP),
  ];
  const given = [
    option(DhcpOption.TYPE, type),
    option(DhcpOption.SERVER, ...PEER_IP),
    ...(type === DhcpType.NAK ? [] : lease),
  ];
  const yourIp = type === DhcpType.NAK ? undefined : LEASED_IP;
  const fields = { operation: 2, hardware: 1, addressSize: MAC_SIZE, transaction, flags, yourIp, clientMac, cookie };
  const length = Udp.size + SHORTEST_BOOTP;
  const header = Udp.encode({ sourcePort: DhcpPort.SERVER, destinationPort: DhcpPort.CLIENT, length });
  return Buffer.concat([header, Dhcp.encode(fields), Uint8Array.of(...given.flat(), DhcpOption.END)], length);
}

/** The peer's answer to a frame, if it has one. It ignores what is damaged, as a real host does. */
export function answer(sent: Uint8Array): Uint8Array | undefined {
  if (sent.length < Ethernet.size) return undefined;
  const { destination, source, type } = Ethernet.decode(sent);
  if (!sameBytes(destination, PEER_MAC) && !sameBytes(destination, BROADCAST)) return undefined;
  if (type === EtherType.ARP) return answerArp(sent.subarray(Ethernet.size));
  const packet = type === EtherType.IPv4 && splitIpv4(sent.subarray(Ethernet.size));
  if (!packet || internetChecksum(packet.header) !== 0) return undefined;
  const ip = Ipv4.decode(packet.header);
  if (ip.fragment & FRAGMENTED) return undefined;
  const echo = ip.protocol === IpProtocol.ICMP && sameBytes(ip.destination, PEER_IP) && answerPing(packet.payload);
  if (echo) return frame(source, type, ipPacket(ip.source, IpProtocol.ICMP, echo));
  const lease = ip.protocol === IpProtocol.UDP && answerDhcp(packet.payload);
  return lease ? frame(BROADCAST, type, ipPacket(EVERYONE, IpProtocol.UDP, lease)) : undefined;
}
