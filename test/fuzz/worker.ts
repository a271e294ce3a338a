// Runs cases of one target, and tells its parent the number of each before it starts.
import { randomFrom } from './mutate';
import { TARGETS } from './targets';

const [name, first, count] = process.argv.slice(2);
const one = TARGETS[name]();
const tell = (message) => new Promise((resolve) => process.send(message, resolve));

void (async () => {
  for (let number = Number(first); number < Number(first) + Number(count); number++) {
    await tell({ number });
    try {
      one(randomFrom(number));
    } catch (error) {
      await tell(error.name === 'InputError' ? { refused: true } : { crash: error.stack });
    }
  }
  process.exit(0);
})();
