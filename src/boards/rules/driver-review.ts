// One Marvell driver's PCDs under review. The parsers are those that the driver itself runs.
import type { ModelDriver } from '../../core/model-driver';
import { Settings } from '../../drivers/marvell/settings';
import type { Pcd } from '../../uefi/pcd';
import type { Plan } from '../platform/plan';
import type { ModelCode } from './codes';
import type { Details, Review } from './review';

export function settingsOf(plan: Plan, driver: string): Settings {
  const model = plan.model(driver);
  return new Settings((declared) => plan.read(declared, model).value);
}

export interface DriverReview {
  readonly plan: Plan;
  readonly model: ModelDriver;
  readonly settings: Settings;
  report(code: ModelCode, declared: Pcd, message: string, details?: Details): void;
}

/** Runs `check` if the driver would run, and reports what the parsers found wrong on the way. */
export function reviewDriver(review: Review, name: string, check: (driver: DriverReview) => void): void {
  const { plan } = review;
  const model = plan.model(name);
  if (!model) return;
  const settings = settingsOf(plan, name);
  const report: DriverReview['report'] = (code, declared, message, details) =>
    review.report(code, plan.read(declared, model), message, details);
  check({ plan, model, settings, report });
  for (const { code, pcd, index, message } of settings.mistakes) {
    const outcome = OUTCOMES[code as ModelCode] ?? `${plan.slotOf(model)?.component.baseName ?? name} could not use it`;
    report(code as ModelCode, pcd, `${message}. ${outcome}.`, { index });
  }
}

const NO_PORT = 'The port would not come up';
const OUTCOMES: Partial<Record<ModelCode, string>> = {
  'array-length': 'Entries would be dropped, or read from beyond the array',
  'i2c-reserved-address': 'No chip would answer there',
  'i2c-address-clash': 'Both chips would answer at once',
  'mpp-function': 'The pin would carry nothing',
  'comphy-lane': 'The lane would stay down',
  'comphy-speed': 'The lane would stay down',
  'utmi-without-xhci': 'The USB port would not work',
  'pp2-port': NO_PORT,
  'pp2-gop': NO_PORT,
  'pp2-connection': NO_PORT,
  'pp2-speed': NO_PORT,
};
