// Queries to a UFS device, and the device configuration protocol that offers them (UEFI 13.20).
import type { Defer, Dxe } from '../../core/dxe';
import { nameIn } from '../../hardware/layout';
import {
  queryFunctionOf,
  QueryOpcode,
  QueryResponse,
  QueryUpiu,
  Transaction,
  UPIU_SIZE,
} from '../../hardware/ufs/upiu';
import { UfsDeviceConfig } from '../../uefi/protocols/ufs';
import type { Client } from '../../uefi/schema';
import { Status, StatusError } from '../../uefi/status';
import { owned } from '../controller-driver';
import type { UfsHost } from './host';

const LONGEST_DESCRIPTOR = 255;
const ATTRIBUTE_SIZE = 4;
/** Answers that blame the request, and not the device. */
const CALLERS_FAULT: number[] = [
  QueryResponse.NOT_READABLE,
  QueryResponse.NOT_WRITEABLE,
  QueryResponse.INVALID_SELECTOR,
  QueryResponse.INVALID_INDEX,
  QueryResponse.INVALID_IDN,
];

interface Query {
  readonly opcode: number;
  readonly id: number;
  readonly index?: number;
  readonly selector?: number;
  readonly length?: number;
  readonly value?: number;
}

/** Throws a StatusError. */
export function query(
  host: UfsHost,
  fields: Query,
  data: Uint8Array = new Uint8Array(),
): { value: number; data: Uint8Array } {
  const header = { transaction: Transaction.QUERY, function: queryFunctionOf(fields.opcode), dataLength: data.length };
  const bytes = host.exchange((tag) => Buffer.concat([QueryUpiu.encode({ ...header, tag, ...fields }), data]));
  const { response, value, dataLength } = QueryUpiu.decode(bytes);
  if (response === QueryResponse.SUCCESS)
    return { value, data: bytes.subarray(UPIU_SIZE, UPIU_SIZE + Math.min(dataLength, fields.length ?? 0)) };
  const status = CALLERS_FAULT.includes(response) ? Status.INVALID_PARAMETER : Status.DEVICE_ERROR;
  throw new StatusError(status, `A query was answered ${nameIn(QueryResponse, response)}`);
}

export function createDeviceConfig(dxe: Dxe, defer: Defer, host: UfsHost): Client<typeof UfsDeviceConfig> {
  const { ram } = dxe;
  return owned(dxe, defer, UfsDeviceConfig, {
    RwUfsDescriptor(read, id, index, selector, buffer, size) {
      if (buffer === 0 || !size?.value || (!read && size.value > LONGEST_DESCRIPTOR)) return Status.INVALID_PARAMETER;
      const fields = { id, index, selector, length: Math.min(size.value, LONGEST_DESCRIPTOR) };
      if (!read) query(host, { opcode: QueryOpcode.WRITE_DESCRIPTOR, ...fields }, ram.read(buffer, size.value));
      else {
        const { data } = query(host, { opcode: QueryOpcode.READ_DESCRIPTOR, ...fields });
        ram.write(buffer, data);
        size.value = data.length;
      }
      return Status.SUCCESS;
    },
    RwUfsFlag(read, id, flag) {
      if (!flag || (!read && flag.value > 1)) return Status.INVALID_PARAMETER;
      const opcode = read ? QueryOpcode.READ_FLAG : flag.value ? QueryOpcode.SET_FLAG : QueryOpcode.CLEAR_FLAG;
      flag.value = query(host, { opcode, id }).value & 1;
      return Status.SUCCESS;
    },
    RwUfsAttribute(read, id, index, selector, buffer, size) {
      if (buffer === 0 || !size?.value) return Status.INVALID_PARAMETER;
      const length = Math.min(size.value, ATTRIBUTE_SIZE);
      const given = read ? 0 : Buffer.from(ram.read(buffer, length)).readUIntLE(0, length);
      const opcode = read ? QueryOpcode.READ_ATTRIBUTE : QueryOpcode.WRITE_ATTRIBUTE;
      const { value } = query(host, { opcode, id, index, selector, value: given });
      if (read) ram.write(buffer, new Uint8Array(Uint32Array.of(value).buffer, 0, length));
      size.value = length;
      return Status.SUCCESS;
    },
  });
}
