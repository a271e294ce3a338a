import type { Diagnostic } from '../../edk2';
import type { Plan } from '../platform/plan';
export function checkPlan(_plan: Plan): Diagnostic[] {
  return [];
}
