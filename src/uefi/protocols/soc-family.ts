export * from './boot-script';
export * from './i2c';
export * from './marvell';
export * from './marvell-board';
export * from './pei';
export * from './smbus';
