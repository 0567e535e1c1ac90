import { InventoryModule, publishDescription } from '../../inventory/src/inventory.module.js';
import { StorefrontModule } from '../../storefront/src/storefront.module.js';
import { UsersModule } from '../../users/src/users.module.js';
import { Service } from './service.js';
import { PAGE, tour } from './tour.js';
import { keepBusy } from './traffic.js';

const firstUsers = await new Service(UsersModule.instance('users-1')).start();
const secondUsers = await new Service(UsersModule.instance('users-2')).start();
const inventory = await new Service(InventoryModule, publishDescription).start();

// The storefront reads application.yml from its working folder, and these variables through its placeholders.
process.chdir('apps/storefront');
process.env.USERS_SERVERS = `${firstUsers.url},${secondUsers.url}`;
process.env.INVENTORY_URL = inventory.url;
const storefront = await new Service(StorefrontModule).start();

if (process.argv.includes('--serve')) {
  console.log('The services are up until Ctrl+C. Some traffic flows, and two of them fail in turns.\n');
  console.log(`  Dashboard: ${storefront.url}/feign`);
  console.log(`  Metrics:   ${storefront.url}/metrics`);
  console.log(`  A page:    ${storefront.url}${PAGE}\n`);
  await keepBusy(storefront, firstUsers, inventory);
} else {
  await tour(storefront, firstUsers, inventory);
  await Promise.all([storefront, secondUsers, inventory].map((service) => service.stop()));
}
