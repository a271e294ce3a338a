// The groups of rows that work on the SIMD and floating-point registers.
import type { Row } from '../row';
import { cryptoRows } from './crypto';
import { floatScalarRows } from './float-scalar';
import { simdFloatRows } from './simd-float';
import { simdIntegerRows } from './simd-integer';
import { simdMoveRows } from './simd-move';

export { simdLoadStoreRows as structureRows } from './simd-load-store';
export const moveRows = (): Row[] => [...simdMoveRows(), ...floatScalarRows()];
export const laneRows = (): Row[] => [...simdIntegerRows(), ...simdFloatRows(), ...cryptoRows()];
