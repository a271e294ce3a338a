// The I2C host: a queue in front of one master, which gives each request the bus configuration that it needs.
import type { Defer, Dxe } from '../../core/dxe';
import { EventType, TPL_CALLBACK, TPL_NOTIFY } from '../../uefi/boot-services';
import type { I2cBusConfigurationManagement, I2cHost, I2cMaster } from '../../uefi/protocols/i2c';
import type { Client, Implementation } from '../../uefi/schema';
import { isError, Status } from '../../uefi/status';
import { EFI_STATUS, GuestRef, type Ref } from '../../uefi/types';
import { MAX_OPERATIONS, packetSize, tplAllows } from './packets';
import { isValidAddress } from './twsi-port';

interface Request {
  readonly configuration: number;
  readonly address: number;
  /** A copy, unless the caller waits. */
  readonly packet: number;
  /** 0 if the caller waits. It then runs the request itself when its turn comes, so that the stack shows who asked. */
  readonly event: number;
  readonly status: Ref<Status> | null;
}

export class HostQueue {
  private readonly requests: Request[] = [];
  private configuration: number | undefined;
  private readonly outcome: GuestRef<Status>;
  private readonly onConfigured: number;
  private readonly onDone: number;

  constructor(
    private readonly dxe: Dxe,
    private readonly master: Client<typeof I2cMaster>,
    /** A bus with no muxes need not have it. */
    private readonly muxes: Client<typeof I2cBusConfigurationManagement> | undefined,
    defer: Defer,
  ) {
    const event = (notify: () => void): number => {
      const created = dxe.createEvent(EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, notify);
      defer(() => dxe.closeEvent(created));
      return created;
    };
    this.outcome = new GuestRef(EFI_STATUS, dxe.ram, dxe.allocate(EFI_STATUS.size));
    defer(() => dxe.free(this.outcome));
    this.onConfigured = event(() => this.transfer(this.outcome.value));
    this.onDone = event(() => this.complete(this.outcome.value));
  }

  get idle(): boolean {
    return this.requests.length === 0;
  }

  get protocol(): Implementation<typeof I2cHost> {
    const { dxe } = this;
    return {
      QueueRequest: (configuration, address, event, packet, status) => {
        if (!packet || !tplAllows(dxe, event)) return Status.INVALID_PARAMETER;
        if (!isValidAddress(address)) return Status.NOT_FOUND;
        if (!this.muxes && configuration !== 0) return Status.NO_MAPPING;
        if (packet.OperationCount > MAX_OPERATIONS) return Status.OUT_OF_RESOURCES;
        const request = { configuration, address, event, status, packet: packet.address };
        if (event === 0) return dxe.atTpl(TPL_CALLBACK, () => this.runWaiting(request));
        request.packet = dxe.allocateCopy(dxe.ram.read(packet.address, packetSize(packet.OperationCount)));
        dxe.atTpl(TPL_NOTIFY, () => this.requests.push(request) === 1 && this.begin());
        return Status.SUCCESS;
      },
      I2cControllerCapabilities: this.master.I2cControllerCapabilities,
    };
  }

  private runWaiting(request: Request): Status {
    this.requests.push(request);
    while (this.requests[0] !== request) this.dxe.bs.Stall(100);
    let status = this.configure(0) ?? Status.SUCCESS;
    this.configuration = isError(status) ? undefined : request.configuration;
    if (!isError(status)) status = this.master.StartRequest(request.address, request.packet, 0, null);
    this.dxe.atTpl(TPL_NOTIFY, () => this.complete(status));
    return status;
  }

  /** Returns undefined if the bus is already as the first request needs it. */
  private configure(event: number): Status | undefined {
    const { configuration } = this.requests[0];
    if (!this.muxes || configuration === this.configuration) return undefined;
    return this.muxes.EnableI2cBusConfiguration(configuration, event, this.outcome);
  }

  private begin(): void {
    if (this.idle || this.requests[0].event === 0) return;
    const status = this.configure(this.onConfigured);
    if (status === undefined || isError(status)) this.transfer(status ?? Status.SUCCESS);
  }

  private transfer(configured: Status): void {
    const { configuration, address, packet } = this.requests[0];
    this.configuration = isError(configured) ? undefined : configuration;
    const status = isError(configured)
      ? configured
      : this.master.StartRequest(address, packet, this.onDone, this.outcome);
    if (isError(status)) this.complete(status);
  }

  private complete(result: Status): void {
    const { event, status, packet } = this.requests.shift()!;
    if (status) status.value = result;
    if (event !== 0) {
      this.dxe.free(packet);
      this.dxe.bs.SignalEvent(event);
    }
    this.begin();
  }
}
