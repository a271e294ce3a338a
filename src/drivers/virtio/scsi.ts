// VirtioScsiDxe: pass-thru over a virtio SCSI host, one request at a time.
import type { Defer, Dxe } from '../../core/dxe';
import { SECTOR_SIZE } from '../../hardware/virtio/block';
import { VirtioId } from '../../hardware/virtio/ring';
import {
  CommandRequest,
  CommandResponse,
  DEFAULT_CDB_SIZE,
  DEFAULT_SENSE_SIZE,
  encodeLun,
  Response,
  SCSI_CONFIG,
  ScsiQueue,
} from '../../hardware/virtio/scsi';
import { TPL_NOTIFY } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { AdapterStatus, ExtScsiPassThru } from '../../uefi/protocols/scsi';
import { VirtioDevice } from '../../uefi/protocols/virtio-device';
import { check, isError, Status } from '../../uefi/status';
import { allocateShared } from '../bus-master';
import { controllerDriver, role, statusOf } from '../controller-driver';
import { adapterFailure, complete, createPassThru, lunsUpTo, mapTransfer, type Adapter } from '../scsi/pass-thru';
import { masterOf, readField, Ring, startDevice, type Virtio } from './virtio-lib';

const PcdMaxTarget = pcd('gUefiOvmfPkgTokenSpaceGuid.PcdVirtioScsiMaxTargetLimit', 'UINT16', 31);
const PcdMaxLun = pcd('gUefiOvmfPkgTokenSpaceGuid.PcdVirtioScsiMaxLunLimit', 'UINT32', 7);

const CONFIG = SCSI_CONFIG.registers;
const REQUEST_SIZE = CommandRequest.size + DEFAULT_CDB_SIZE;
const RESPONSE_SIZE = CommandResponse.size + DEFAULT_SENSE_SIZE;
const RESPONSE_AT = 64;
/** What a request's LUN field can hold. */
const ADDRESSABLE = { target: 0xff, lun: 0x3fff };

const OUTCOMES: Record<number, [adapter: number, status: Status]> = {
  [Response.OK]: [AdapterStatus.OK, Status.SUCCESS],
  [Response.OVERRUN]: [AdapterStatus.DATA_OVERRUN_UNDERRUN, Status.DEVICE_ERROR],
  [Response.BAD_TARGET]: [AdapterStatus.SELECTION_TIMEOUT, Status.TIMEOUT],
  [Response.RESET]: [AdapterStatus.BUS_RESET, Status.DEVICE_ERROR],
  [Response.BUSY]: [AdapterStatus.OK, Status.NOT_READY],
};

function setUp(dxe: Dxe, virtio: Virtio, defer: Defer): Adapter {
  const { ram } = dxe;
  const master = masterOf(virtio);
  check(virtio.WriteDevice(CONFIG.CDB_SIZE.offset, 4, DEFAULT_CDB_SIZE), 'Setting cdb_size');
  check(virtio.WriteDevice(CONFIG.SENSE_SIZE.offset, 4, DEFAULT_SENSE_SIZE), 'Setting sense_size');
  const ring = new Ring(dxe, virtio, ScsiQueue.REQUEST, 3, defer);
  const shared = allocateShared(dxe, master, RESPONSE_AT + RESPONSE_SIZE, defer);
  const request = { device: shared.device, length: REQUEST_SIZE };
  const response = { device: shared.device + BigInt(RESPONSE_AT), length: RESPONSE_SIZE, deviceWrites: true };

  return {
    lastTarget: Math.min(readField(virtio, CONFIG.MAX_TARGET), dxe.pcd(PcdMaxTarget), ADDRESSABLE.target),
    luns: lunsUpTo(Math.min(readField(virtio, CONFIG.MAX_LUN), dxe.pcd(PcdMaxLun), ADDRESSABLE.lun)),
    longestCdb: DEFAULT_CDB_SIZE,
    longestTransfer: Math.min(2 ** 30, readField(virtio, CONFIG.MAX_SECTORS) * SECTOR_SIZE),
    execute: ({ target, lun }, packet, transfer) =>
      dxe.atTpl(TPL_NOTIFY, () => {
        const header = CommandRequest.encode({ lun: encodeLun(target, Number(lun)) });
        ram.write(shared.host, Buffer.concat([header, ram.read(packet.Cdb, packet.CdbLength)], REQUEST_SIZE));
        ram.write(shared.host + RESPONSE_AT, CommandResponse.encode({ response: Response.FAILURE }));
        const sent = statusOf(() =>
          dxe.scope((untilSent) => {
            const { write, length } = transfer;
            const data =
              length > 0 ? [{ device: mapTransfer(master, transfer, untilSent), length, deviceWrites: !write }] : [];
            ring.flush(write ? [request, ...data, response] : [request, response, ...data]);
          }),
        );
        if (isError(sent)) return adapterFailure(dxe, packet);
        const answer = CommandResponse.read(ram, shared.host + RESPONSE_AT);
        const [adapter, status] = OUTCOMES[answer.response] ?? [AdapterStatus.OTHER, Status.DEVICE_ERROR];
        const sense = ram.read(answer.address + CommandResponse.size, Math.min(answer.senseLength, DEFAULT_SENSE_SIZE));
        const moved = isError(status) ? 0 : Math.max(0, transfer.length - answer.residual);
        complete(dxe, packet, { adapter, target: answer.status, moved, sense });
        return status;
      }),
  };
}

export const VirtioScsiDxe = controllerDriver(
  { name: 'VirtioScsiDxe', title: 'Virtio SCSI Host Driver', pcds: [PcdMaxTarget, PcdMaxLun] },
  role({
    consumes: VirtioDevice,
    supports: (_dxe, virtio) => virtio.SubSystemDeviceId === VirtioId.SCSI,
    start({ dxe, parent: virtio, defer }) {
      const adapter = startDevice(dxe, virtio, 0n, defer, () => setUp(dxe, virtio, defer));
      return [[ExtScsiPassThru, createPassThru(dxe, defer, adapter)]];
    },
  }),
);
