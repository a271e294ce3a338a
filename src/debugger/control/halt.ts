// A stop of the machine: where it is, why, and how the place is to be shown.
import type { Signature } from '../../uefi/schema';
import type { Operand } from '../expressions/operand';
import type { Invocation } from '../inspect/scopes';
import type { Stop } from '../requests';
import type { Statement } from '../symbols/statements';
import type { Point } from './points';

export interface Viewpoint {
  /** Which of the statements at this instruction the stop is at. */
  readonly statement?: Statement;
  /** The point is a return, and is shown from the caller. */
  readonly hasLeft?: boolean;
  /** What the function that has just been left gave back. */
  readonly returned?: { readonly name: string; readonly value: Operand<unknown> };
  /** A call on a protocol that only the symbols describe. */
  readonly invocation?: Invocation & { readonly signature: Signature };
  /** The line was reached backwards, so one more step back leaves it. */
  readonly isLineDone?: boolean;
}

export interface Halt extends Viewpoint {
  readonly point: Point;
  readonly stop: Stop;
}
