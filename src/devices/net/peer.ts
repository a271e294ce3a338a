// The one other machine on a card's network. It answers ARP, ping and DHCP, and never touches the host's network.
import * as net from '../../hardware/net/frames';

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
  const header = net.Ethernet.encode({ destination, source: PEER_MAC, type });
  return Buffer.concat([header, payload], Math.max(SHORTEST_FRAME, header.length + payload.length));
}

function ipPacket(destination: Uint8Array, protocol: number, payload: Uint8Array): Uint8Array {
  const length = net.Ipv4.size + payload.length;
  const header = net.Ipv4.encode({
    versionAndLength: 0x45,
    length,
    timeToLive: 64,
    protocol,
    source: PEER_IP,
    destination,
  });
  net.Ipv4.decode(header).checksum = net.internetChecksum(header);
  return Buffer.concat([header, payload]);
}

function answerArp(packet: Uint8Array): Uint8Array | undefined {
  if (packet.length < net.Arp.size) return undefined;
  const { hardware, protocol, sizes, operation, senderMac, senderIp, targetIp } = net.Arp.decode(packet);
  if (operation !== net.ArpOperation.request || protocol !== net.EtherType.IPv4 || !net.sameBytes(targetIp, PEER_IP))
    return undefined;
  const ends = { senderMac: PEER_MAC, senderIp: PEER_IP, targetMac: senderMac, targetIp: senderIp };
  return frame(
    senderMac,
    net.EtherType.ARP,
    net.Arp.encode({ hardware, protocol, sizes, operation: net.ArpOperation.reply, ...ends }),
  );
}

function answerPing(message: Uint8Array): Uint8Array | undefined {
  if (
    message.length < net.Icmp.size ||
    message[0] !== net.IcmpType['echo request'] ||
    net.internetChecksum(message) !== 0
  )
    return undefined;
  const reply = Uint8Array.from(message);
  const header = net.Icmp.decode(reply);
  [header.type, header.checksum] = [net.IcmpType['echo reply'], 0];
  header.checksum = net.internetChecksum(reply);
  return reply;
}

function dhcpOptions(data: Uint8Array): Map<number, Uint8Array> {
  const options = new Map<number, Uint8Array>();
  for (
    let at = 0;
    at + 1 < data.length && data[at] !== net.DhcpOption.END;
    at += data[at] === net.DhcpOption.PAD ? 1 : 2 + data[at + 1]
  )
    options.set(data[at], data.subarray(at + 2, at + 2 + data[at + 1]));
  return options;
}

function answerDhcp(datagram: Uint8Array): Uint8Array | undefined {
  if (
    datagram.length < net.Udp.size + net.Dhcp.size ||
    net.Udp.decode(datagram).destinationPort !== net.DhcpPort.SERVER
  )
    return undefined;
  const { operation, transaction, flags, clientIp, clientMac, cookie } = net.Dhcp.decode(datagram, net.Udp.size);
  const options = dhcpOptions(datagram.subarray(net.Udp.size + net.Dhcp.size));
  const asked = options.get(net.DhcpOption.TYPE)?.[0];
  if (
    operation !== 1 ||
    cookie !== net.DHCP_COOKIE ||
    (asked !== net.DhcpType.DISCOVER && asked !== net.DhcpType.REQUEST)
  )
    return undefined;
  const granted = net.sameBytes(options.get(net.DhcpOption.REQUESTED_IP) ?? clientIp, LEASED_IP);
  const type = asked === net.DhcpType.DISCOVER ? net.DhcpType.OFFER : granted ? net.DhcpType.ACK : net.DhcpType.NAK;
  const option = (code: number, ...value: number[]): number[] => [code, value.length, ...value];
  const lease = [
    option(net.DhcpOption.LEASE, ...ONE_DAY),
    option(net.DhcpOption.NETMASK, ...NETMASK),
    option(net.DhcpOption.ROUTER, ...PEER_IP),
  ];
  const given = [
    option(net.DhcpOption.TYPE, type),
    option(net.DhcpOption.SERVER, ...PEER_IP),
    ...(type === net.DhcpType.NAK ? [] : lease),
  ];
  const yourIp = type === net.DhcpType.NAK ? undefined : LEASED_IP;
  const fields = {
    operation: 2,
    hardware: 1,
    addressSize: net.MAC_SIZE,
    transaction,
    flags,
    yourIp,
    clientMac,
    cookie,
  };
  const length = net.Udp.size + SHORTEST_BOOTP;
  const header = net.Udp.encode({ sourcePort: net.DhcpPort.SERVER, destinationPort: net.DhcpPort.CLIENT, length });
  return Buffer.concat([header, net.Dhcp.encode(fields), Uint8Array.of(...given.flat(), net.DhcpOption.END)], length);
}

/** The peer's answer to a frame, if it has one. It ignores what is damaged, as a real host does. */
export function answer(sent: Uint8Array): Uint8Array | undefined {
  if (sent.length < net.Ethernet.size) return undefined;
  const { destination, source, type } = net.Ethernet.decode(sent);
  if (!net.sameBytes(destination, PEER_MAC) && !net.sameBytes(destination, net.BROADCAST)) return undefined;
  if (type === net.EtherType.ARP) return answerArp(sent.subarray(net.Ethernet.size));
  const packet = type === net.EtherType.IPv4 && net.splitIpv4(sent.subarray(net.Ethernet.size));
  if (!packet || net.internetChecksum(packet.header) !== 0) return undefined;
  const ip = net.Ipv4.decode(packet.header);
  if (ip.fragment & FRAGMENTED) return undefined;
  const echo =
    ip.protocol === net.IpProtocol.ICMP && net.sameBytes(ip.destination, PEER_IP) && answerPing(packet.payload);
  if (echo) return frame(source, type, ipPacket(ip.source, net.IpProtocol.ICMP, echo));
  const lease = ip.protocol === net.IpProtocol.UDP && answerDhcp(packet.payload);
  return lease ? frame(net.BROADCAST, type, ipPacket(EVERYONE, net.IpProtocol.UDP, lease)) : undefined;
}
