// Requests that end later, with an event: from the side of the driver that takes them, and of the one that makes them.
import type { Defer, Dxe } from '../../core/dxe';
import { EventType, TPL_NOTIFY } from '../../uefi/boot-services';
import { BlockToken } from '../../uefi/protocols/block-io';
import { check, isError, Status, StatusError } from '../../uefi/status';
import { pooled, statusOf, waitUntil } from '../controller-driver';

/** In microseconds. It is longer than any one SCSI command may take. */
const LONGEST_WAIT = 120e6;

/** A function that is given one of these calls it once, now or later, unless it returns an error. */
export type Done = (status: Status) => void;

/** Undefined for a token that asks for a blocking request. */
export function completionOf(dxe: Dxe, token: { Event: number; TransactionStatus: Status } | null): Done | undefined {
  if (!token?.Event) return undefined;
  return (status) => {
    token.TransactionStatus = status;
    dxe.bs.SignalEvent(token.Event);
  };
}

/** For a request that has already ended, with this status. */
export function endNow(status: Status, done: Done | undefined): Status {
  if (!isError(status)) done?.(status);
  return status;
}

/** The requests that a driver has made of the one beneath it, and that have not ended. */
export class Outstanding {
  private count = 0;

  constructor(private readonly dxe: Dxe) {}

  /** Has Stop wait for them, before it undoes what was deferred earlier. */
  until(defer: Defer): this {
    defer(() => statusOf(() => this.wait()));
    return this;
  }

  get idle(): boolean {
    return this.count === 0;
  }

  /**
   * `begin` makes a request that signals `event`, and returns what reads its outcome then. What it deferred is undone
   * before `ended` runs, at TPL_NOTIFY; or at once if it throws a StatusError, whose status is returned.
   */
  start<T>(begin: (event: number, defer: Defer) => () => T, ended: (outcome: T) => void): Status {
    const { dxe } = this;
    return statusOf(() => {
      // The event may be signalled before `begin` returns, so its work waits for whichever comes last.
      let [signalled, finish] = [false, undefined as (() => void) | undefined];
      let outcome!: () => T;
      const release = dxe.acquire((defer) => {
        const event = dxe.createEvent(EventType.EVT_NOTIFY_SIGNAL, TPL_NOTIFY, () => {
          signalled = true;
          finish?.();
        });
        defer(() => dxe.closeEvent(event));
        outcome = begin(event, defer);
      });
      dxe.atTpl(TPL_NOTIFY, () => {
        this.count++;
        finish = () => {
          const result = outcome();
          release();
          this.count--;
          ended(result);
        };
        if (signalled) finish();
      });
    });
  }

  /** For BlockIo2 and DiskIo2, whose tokens are alike. With no `done`, the request blocks. */
  forward(request: (token: number) => Status, done: Done | undefined): Status {
    if (!done) return request(0);
    return this.start((Event, defer) => {
      const token = pooled(this.dxe, defer, this.dxe.allocateStruct(BlockToken, { Event }));
      check(request(token.address));
      return () => token.TransactionStatus;
    }, done);
  }

  /** Throws a StatusError if they do not all end. */
  wait(): void {
    if (!waitUntil(this.dxe, LONGEST_WAIT, () => this.idle))
      throw new StatusError(Status.DEVICE_ERROR, 'Waiting for earlier requests');
  }
}
