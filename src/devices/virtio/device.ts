// What all virtio devices do, on any transport: status, feature negotiation, queues and the error state.
import { formatFlags } from '../../hardware/layout';
import type { RegisterMap } from '../../hardware/register-map';
import { DeviceStatus, Feature } from '../../hardware/virtio/ring';
import type { Alarm } from '../../machine/clock';
import type { DmaPort } from '../../machine/dma';
import type { InterruptLine, Machine } from '../../machine/machine';
import type { Behaviour } from '../../machine/register-bank';
import {
  declareRingSignals,
  guarded,
  reportMisuse,
  RequestLog,
  SERVICE_TIME,
  type Outcome,
  type RingFault,
} from '../request-log';
import { Virtqueue, type Chain } from './queue';
import { describeDevice } from './view';

export interface QueueRole {
  readonly name: string;
  readonly size: number;
  /** The driver posts empty buffers here, which wait until the device has something to say. */
  readonly posted?: boolean;
  /** False while there is nothing to put in a posted buffer. */
  ready?(): boolean;
  /** Does the work of one chain, and says how many bytes it wrote. Throws RingError or DmaError. */
  serve?(chain: Chain): Outcome & { readonly written: number };
  /** What a waiting chain asks for, with no side effect. */
  describe(chain: Chain): string | undefined;
}

/** All that makes a virtio device a disk, a SCSI host or a network card. */
export interface Personality {
  readonly features: bigint;
  readonly featureNames: Readonly<Record<string, bigint>>;
  readonly config: RegisterMap;
  readonly behaviours: Readonly<Record<string, Behaviour>>;
  readonly queues: readonly QueueRole[];
  reset?(): void;
}

export interface Wiring {
  readonly name: string;
  readonly dma: DmaPort;
  readonly interrupt: InterruptLine;
  /** `legacy PCI` */
  readonly transport: string;
  /** What the transport adds to the device's features. */
  readonly features: bigint;
}

const Interrupt = { QUEUE: 1, CONFIG: 2 } as const;

export class VirtioDevice {
  readonly name: string;
  readonly personality: Personality;
  readonly offered: bigint;
  readonly queues: readonly Virtqueue[];
  accepted = 0n;
  status = 0;
  isr = 0;
  queueSelect = 0;
  /** Why it stopped working, until the next reset. */
  error: string | undefined;
  private readonly scheduled = new Map<Virtqueue, Alarm>();

  constructor(
    readonly machine: Machine,
    readonly wiring: Wiring,
    create: (device: VirtioDevice) => Personality,
  ) {
    const { name, dma } = wiring;
    this.name = name;
    this.personality = create(this);
    this.offered = this.personality.features | wiring.features | Feature.INDIRECT_DESC | Feature.EVENT_IDX;
    this.queues = this.personality.queues.map((role, index) => {
      const log = new RequestLog(machine, name, index, role.name);
      return new Virtqueue(dma, (feature) => this.has(feature), index, role.name, role.size, log);
    });
    dma.armed = () => {
      const live = this.queues.find((queue) => queue.enabled);
      return live && !this.error ? `${live.name} is live` : undefined;
    };
    declareRingSignals(machine, name);
    machine.addView('rings', () => [describeDevice(this)]);
  }

  get selected(): Virtqueue | undefined {
    return this.queues[this.queueSelect];
  }

  has(feature: bigint): boolean {
    return (this.accepted & this.offered & feature) !== 0n;
  }

  featureText(features: bigint): string {
    return formatFlags(features, { ...this.personality.featureNames, ...Feature });
  }

  acceptFeatures(features: bigint): void {
    if (!(this.status & DeviceStatus.DRIVER))
      this.misuse('the driver wrote its features before it set DRIVER', 'init-order');
    if (!(this.status & DeviceStatus.FEATURES_OK)) this.accepted = features;
    else if (features !== this.accepted) this.misuse('the driver changed its features after FEATURES_OK', 'init-order');
  }

  setStatus(status: number): void {
    if (status === 0) return this.reset();
    const raised = status & ~this.status;
    if (raised & DeviceStatus.DRIVER && !(status & DeviceStatus.ACKNOWLEDGE))
      this.misuse('the driver set DRIVER before ACKNOWLEDGE', 'init-order');
    if (raised & (DeviceStatus.FEATURES_OK | DeviceStatus.DRIVER_OK) && !(status & DeviceStatus.DRIVER))
      this.misuse('the driver went on without setting DRIVER', 'init-order');
    if (raised & DeviceStatus.FEATURES_OK && !this.featuresAreAcceptable()) status &= ~DeviceStatus.FEATURES_OK;
    this.status = status | (this.status & DeviceStatus.NEEDS_RESET);
    if (!(raised & DeviceStatus.DRIVER_OK)) return;
    if (this.has(Feature.VERSION_1) && !(status & DeviceStatus.FEATURES_OK))
      this.misuse('the driver set DRIVER_OK without FEATURES_OK', 'init-order');
    if (!this.queues.some((queue) => queue.enabled))
      this.misuse('the driver set DRIVER_OK with no queue set up', 'init-order');
    for (const queue of this.queues) if (this.personality.queues[queue.index].posted) this.wake(queue.index);
  }

  reset(): void {
    for (const alarm of this.scheduled.values()) alarm.cancel();
    this.scheduled.clear();
    for (const queue of this.queues) queue.reset();
    this.accepted = 0n;
    this.status = this.queueSelect = 0;
    this.error = undefined;
    this.personality.reset?.();
    this.setIsr(0);
  }

  setIsr(isr: number): void {
    this.isr = isr;
    this.wiring.interrupt(isr !== 0);
  }

  kick(index: number): void {
    const queue = this.queues[index];
    if (!queue)
      return this.misuse(`a kick of queue ${index}, but the last queue is ${this.queues.length - 1}`, 'out-of-range');
    queue.log.kick();
    if (!queue.enabled) return this.misuse(`a kick of ${queue.name}, which the driver has not set up`, 'init-order');
    // A legacy driver may use the device before it sets DRIVER_OK (3.1.2).
    if (this.has(Feature.VERSION_1) && !(this.status & DeviceStatus.DRIVER_OK))
      this.misuse(`a kick of ${queue.name} before DRIVER_OK`, 'init-order');
    this.wake(index);
  }

  /** Has the device look at a queue shortly. */
  wake(index: number): void {
    const queue = this.queues[index];
    if (this.scheduled.has(queue)) return;
    const alarm = this.machine.clock.after(SERVICE_TIME, () => {
      this.scheduled.delete(queue);
      this.work(queue);
    });
    this.scheduled.set(queue, alarm);
  }

  misuse(text: string, fault?: RingFault): void {
    reportMisuse(this.machine, this.name, text, fault);
  }

  /** The driver has told the device where a queue's rings are. */
  enable(queue: Virtqueue): void {
    const needed = this.has(Feature.VERSION_1) ? 'FEATURES_OK' : 'DRIVER';
    if (!(this.status & DeviceStatus[needed])) this.misuse(`${queue.name} is set up before ${needed}`, 'init-order');
    queue.enabled = true;
  }

  private featuresAreAcceptable(): boolean {
    const unknown = this.accepted & ~this.offered;
    if (unknown) this.misuse(`the driver accepted ${this.featureText(unknown)}, which the device does not offer`);
    if (!(this.offered & Feature.IOMMU_PLATFORM) || this.has(Feature.IOMMU_PLATFORM)) return true;
    this.misuse('the device has iommu_platform=on, and refuses a driver that does not accept VIRTIO_F_IOMMU_PLATFORM');
    return false;
  }

  private work(queue: Virtqueue): void {
    const { serve, ready = () => true } = this.personality.queues[queue.index];
    if (this.error || !queue.enabled) return;
    this.error = guarded(this.machine, `${this.name} ${queue.name}`, () => {
      // The count is taken once, since a request may overwrite the ring itself.
      let count = queue.waiting();
      const repeated = queue.repeatedHead(count);
      if (repeated !== undefined)
        this.misuse(
          `descriptor ${repeated} of ${queue.name} is made available again before the device has used it`,
          'published-twice',
        );
      for (; count > 0 && serve && ready(); count--) {
        const chain = queue.chain();
        const outcome = serve(chain);
        if (queue.finish(chain, outcome.written)) this.setIsr(this.isr | Interrupt.QUEUE);
        queue.log.complete(outcome);
      }
    });
    if (!this.error || !this.has(Feature.VERSION_1)) return;
    this.status |= DeviceStatus.NEEDS_RESET;
    if (this.status & DeviceStatus.DRIVER_OK) this.setIsr(Interrupt.QUEUE | Interrupt.CONFIG);
  }
}
