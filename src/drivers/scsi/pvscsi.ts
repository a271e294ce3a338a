// PvScsiDxe: pass-thru over VMware's paravirtual adapter, one request at a time.
import type { Defer, Dxe } from '../../core/dxe';
import { CDB_SIZE } from '../../hardware/scsi/commands';
import {
  CommandStatus,
  HostStatus,
  PvCommand,
  PvCompletion,
  PvRequest,
  PVSCSI,
  PVSCSI_ID,
  RequestFlag,
  ResetDevice,
  RING_PAGE,
  RingsState,
  SetupRings,
  SIMPLE_QUEUE_TAG,
} from '../../hardware/scsi/pvscsi';
import { TPL_NOTIFY } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { PciAttribute, PciIo, Width } from '../../uefi/protocols/pci-io';
import { AdapterStatus, ExtScsiPassThru } from '../../uefi/protocols/scsi';
import { check, isError, Status } from '../../uefi/status';
import { allocateShared, barRegisters, enablePci, pciHeader, type Pci } from '../bus-master';
import { atExitBootServices, controllerDriver, role, statusOf, waitUntil } from '../controller-driver';
import { adapterFailure, complete, createPassThru, lunsUpTo, mapTransfer, type Adapter, type Unit } from './pass-thru';

const PcdMaxTarget = pcd('gUefiOvmfPkgTokenSpaceGuid.PcdPvScsiMaxTargetLimit', 'UINT8', 64);
const PcdMaxLun = pcd('gUefiOvmfPkgTokenSpaceGuid.PcdPvScsiMaxLunLimit', 'UINT8', 0);
const PcdStall = pcd('gUefiOvmfPkgTokenSpaceGuid.PcdPvScsiWaitForCmpStallInUsecs', 'UINT32', 5);

const { COMMAND, COMMAND_DATA, COMMAND_STATUS, INTR_STATUS, KICK_RW_IO } = PVSCSI.registers;
const COMPLETED = INTR_STATUS.fields.COMPLETION_0.mask | INTR_STATUS.fields.COMPLETION_1.mask;
/** One page each. The last holds the sense data, whose length is at most 255. */
const Page = { STATE: 0, REQUESTS: 1, COMPLETIONS: 2, SENSE: 3 } as const;
/** In microseconds. */
const TIMEOUT = 10e6;

/** A data run is a success: the command ran, whereas EFI_BAD_BUFFER_SIZE would say that it did not. */
const OUTCOMES: Record<number, [adapter: number, status: Status]> = {
  [HostStatus.SUCCESS]: [AdapterStatus.OK, Status.SUCCESS],
  [HostStatus.LINKED_COMMAND_COMPLETED]: [AdapterStatus.OK, Status.SUCCESS],
  [HostStatus.LINKED_COMMAND_COMPLETED_WITH_FLAG]: [AdapterStatus.OK, Status.SUCCESS],
  [HostStatus.DATA_UNDERRUN]: [AdapterStatus.DATA_OVERRUN_UNDERRUN, Status.SUCCESS],
  [HostStatus.DATA_RUN]: [AdapterStatus.DATA_OVERRUN_UNDERRUN, Status.SUCCESS],
  [HostStatus.SELECTION_TIMEOUT]: [AdapterStatus.SELECTION_TIMEOUT, Status.TIMEOUT],
  [HostStatus.ADAPTER_TIMEOUT]: [AdapterStatus.TIMEOUT, Status.TIMEOUT],
  [HostStatus.BUS_FREE]: [AdapterStatus.BUS_FREE, Status.DEVICE_ERROR],
  [HostStatus.INVALID_PHASE]: [AdapterStatus.PHASE_ERROR, Status.DEVICE_ERROR],
  [HostStatus.SENSE_FAILED]: [AdapterStatus.REQUEST_SENSE_FAILED, Status.DEVICE_ERROR],
  [HostStatus.TAG_REJECT]: [AdapterStatus.MESSAGE_REJECT, Status.DEVICE_ERROR],
  [HostStatus.BAD_MESSAGE]: [AdapterStatus.MESSAGE_REJECT, Status.DEVICE_ERROR],
  [HostStatus.BUS_RESET]: [AdapterStatus.BUS_RESET, Status.DEVICE_ERROR],
  [HostStatus.PARITY]: [AdapterStatus.PARITY_ERROR, Status.DEVICE_ERROR],
};

const lunField = ({ lun }: Unit): Uint8Array => Uint8Array.of(0, Number(lun));

function setUp(dxe: Dxe, pci: Pci, defer: Defer): Adapter {
  const { ram } = dxe;
  const master = enablePci(pci, PciAttribute.MEMORY, true, defer);
  const registers = barRegisters(pci, 'Mem', 0);
  const command = (code: number, data: Uint8Array = new Uint8Array()): Status =>
    statusOf(() => {
      registers.write(COMMAND, code);
      if (data.length > 0) check(pci.Mem.Write(Width.FifoUint32, 0, COMMAND_DATA.offset, data.length / 4, data));
      return registers.read(COMMAND_STATUS) === CommandStatus.SUCCEEDED ? Status.SUCCESS : Status.DEVICE_ERROR;
    });

  const shared = allocateShared(dxe, master, Object.keys(Page).length * RING_PAGE, defer);
  const host = (page: number): number => shared.host + page * RING_PAGE;
  const pageNumber = (page: number): bigint => shared.device / BigInt(RING_PAGE) + BigInt(page);
  const state = RingsState.read(ram, host(Page.STATE));
  const rings = {
    statePage: pageNumber(Page.STATE),
    requestPages: [pageNumber(Page.REQUESTS)],
    completionPages: [pageNumber(Page.COMPLETIONS)],
  };
  const restart = (): void => {
    check(command(PvCommand.ADAPTER_RESET), 'Resetting the adapter');
    check(
      command(PvCommand.SETUP_RINGS, SetupRings.encode({ requestPageCount: 1, completionPageCount: 1, ...rings })),
      'Setting up the rings',
    );
  };
  defer(() => command(PvCommand.ADAPTER_RESET));
  restart();
  atExitBootServices(dxe, defer, () => command(PvCommand.ADAPTER_RESET));

  /** An adapter that fails to answer is reset, so that the buffer can be unmapped. */
  const exchange = (request: Uint8Array): Status => {
    ram.write(host(Page.REQUESTS) + (state.requestProducer % 2 ** state.requestLog2) * PvRequest.size, request);
    state.requestProducer = (state.requestProducer + 1) >>> 0;
    const status = statusOf(() => {
      registers.write(KICK_RW_IO, 0);
      const done = waitUntil(dxe, TIMEOUT, () => (registers.read(INTR_STATUS) & COMPLETED) !== 0, dxe.pcd(PcdStall));
      return done ? registers.write(INTR_STATUS, COMPLETED) : Status.TIMEOUT;
    });
    if (isError(status)) restart();
    return status;
  };

  return {
    lastTarget: dxe.pcd(PcdMaxTarget),
    luns: lunsUpTo(dxe.pcd(PcdMaxLun)),
    longestCdb: CDB_SIZE,
    longestTransfer: 2 ** 30,
    execute: (unit, packet, transfer) =>
      dxe.atTpl(TPL_NOTIFY, () => {
        const { write, length } = transfer;
        const sent = statusOf(() =>
          dxe.scope((untilSent) =>
            // prettier-ignore
            exchange(PvRequest.encode({
              target: unit.target, lun: lunField(unit), tag: SIMPLE_QUEUE_TAG, context: state.requestProducer,
              cdb: ram.read(packet.Cdb, packet.CdbLength), cdbLength: packet.CdbLength,
              flags: length === 0 ? RequestFlag.NO_DATA : write ? RequestFlag.TO_DEVICE : RequestFlag.TO_HOST,
              dataAddress: mapTransfer(master, transfer, untilSent), dataLength: length,
              senseAddress: pageNumber(Page.SENSE) * BigInt(RING_PAGE), senseLength: packet.SenseDataLength,
            })),
          ),
        );
        if (isError(sent)) return adapterFailure(dxe, packet);
        const entry =
          host(Page.COMPLETIONS) + (state.completionConsumer % 2 ** state.completionLog2) * PvCompletion.size;
        const { hostStatus, scsiStatus, dataLength, senseLength } = PvCompletion.read(ram, entry);
        state.completionConsumer = (state.completionConsumer + 1) >>> 0;
        const [adapter, status] = OUTCOMES[hostStatus] ?? [AdapterStatus.OTHER, Status.DEVICE_ERROR];
        const sense = ram.read(host(Page.SENSE), Math.min(senseLength, packet.SenseDataLength));
        complete(dxe, packet, { adapter, target: scsiStatus, moved: Number(dataLength), sense });
        return status;
      }),
    resetChannel: () => command(PvCommand.RESET_BUS),
    resetUnit: (unit) =>
      command(PvCommand.RESET_DEVICE, ResetDevice.encode({ target: unit.target, lun: lunField(unit) })),
  };
}

export const PvScsiDxe = controllerDriver(
  { name: 'PvScsiDxe', title: 'PVSCSI Host Driver', pcds: [PcdMaxTarget, PcdMaxLun, PcdStall] },
  role({
    consumes: PciIo,
    supports(_dxe, pci) {
      const header = pciHeader(pci);
      return header('VENDOR_ID') === PVSCSI_ID.vendorId && header('DEVICE_ID') === PVSCSI_ID.deviceId;
    },
    start: ({ dxe, parent, defer }) => [[ExtScsiPassThru, createPassThru(dxe, defer, setUp(dxe, parent, defer))]],
  }),
);
