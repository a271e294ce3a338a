// The ways in which a run ends from inside.

/** The firmware did something that it cannot go on from, or reached a gap in the model. */
export class MachineFault extends Error {
  constructor(
    /** `family/name` */
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The platform was reset or powered off. */
export class PowerOff extends Error {}
