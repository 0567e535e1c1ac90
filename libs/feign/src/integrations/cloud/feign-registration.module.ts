import { type DynamicModule, Inject, Module, type OnModuleDestroy } from '@nestjs/common';
import { FEIGN_REGISTRATION_OPTIONS } from '../../nest/feign-module.options.js';
import { FeignRegistration, type RegistrationOptions } from './feign-registration.js';

/** Provides `FeignRegistration` globally. */
@Module({})
class FeignRegistrationCoreModule {}

/** Registers the application in the Eureka or Nacos that its clients use, once its HTTP server listens. */
@Module({})
export class FeignRegistrationModule implements OnModuleDestroy {
  constructor(@Inject(FeignRegistration) private readonly registration: FeignRegistration) {}

  /** Import this once, in the root module. `FeignRegistration` can then be injected anywhere. */
  static register(options: RegistrationOptions = {}): DynamicModule {
    const coreModule = {
      module: FeignRegistrationCoreModule,
      global: true,
      providers: [{ provide: FEIGN_REGISTRATION_OPTIONS, useValue: options }, FeignRegistration],
      exports: [FeignRegistration],
    };
    return { module: FeignRegistrationModule, imports: [coreModule] };
  }

  /**
   * The application should leave the registry early. Nest destroys global modules last, so this hook is on
   * `FeignRegistrationModule`, which is not global.
   */
  onModuleDestroy(): Promise<void> {
    return this.registration.leave();
  }
}
