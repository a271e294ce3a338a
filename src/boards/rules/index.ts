// The model's diagnostics for a platform on a board.
import type { Diagnostic } from '../../edk2';
import type { Plan } from '../platform/plan';
import { checkAddressMap } from './address-map';
import { checkArmada } from './armada';
import { checkBuses } from './buses';
import { checkDma } from './dma';
import { Review } from './review';

export function checkPlan(plan: Plan): Diagnostic[] {
  const review = new Review(plan);
  for (const check of [checkAddressMap, checkDma, checkArmada, checkBuses]) check(review);
  return review.diagnostics;
}
