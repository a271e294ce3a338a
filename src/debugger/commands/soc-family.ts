import type { Command } from './command';
import { eeprom } from './eeprom';
import { i2c } from './i2c';
import { sf } from './sf';
import { resume, smbus } from './smbus';
import { vcd } from './vcd';

export const SOC_COMMANDS: readonly Command[] = [eeprom, i2c, smbus, resume, sf, vcd];
