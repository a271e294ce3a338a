// The pin multiplexer of one die.
import { hex } from '../../common/numbers';
import { leaf, type ViewNode } from '../../common/view';
import { mppFunctions, PINS_PER_REGISTER } from '../../hardware/marvell/mpp';
import type { Controller } from '../../hardware/marvell/soc';

export class Pins {
  /** `register` gives the value of the nth MPP register. */
  constructor(
    private readonly controller: Controller,
    private readonly register: (index: number) => number,
  ) {}

  /** What each pin is now; undefined for a value that it has no function for. */
  get functions(): (string | undefined)[] {
    return mppFunctions(this.controller).map((choices, pin) => choices.get(this.value(pin)));
  }

  describe(): ViewNode {
    const children = this.functions.map((name, pin) =>
      leaf(`MPP${pin}`, `${name ?? 'reserved'} (${hex(this.value(pin))})`),
    );
    return { label: 'MPP', description: hex(this.controller.base), children };
  }

  private value(pin: number): number {
    return (this.register(Math.floor(pin / PINS_PER_REGISTER)) >>> ((pin % PINS_PER_REGISTER) * 4)) & 0xf;
  }
}
