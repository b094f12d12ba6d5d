import { Global, Module } from '@nestjs/common';
import { ThrottlerStorageService } from '@nestjs/throttler';
import { Authenticator } from './authenticator';
import { RateLimit } from './rate-limit';

@Global()
@Module({
  providers: [Authenticator, RateLimit, ThrottlerStorageService],
  exports: [Authenticator, RateLimit],
})
export class AuthModule {}
