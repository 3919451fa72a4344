import { Module } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { Database } from '../database/database.js';
import { DatabaseModule } from '../database/database.module.js';
import { Callers } from './callers.js';
import { LinkSigner } from './link-signer.js';
import { NamedTokens } from './named-tokens.js';
import { Tokens } from './tokens.js';
import { TokensRepository } from './tokens.repository.js';

@Module({
  imports: [DatabaseModule],
  providers: [
    // After the database, whose lock keeps a second process from writing a token of its own.
    {
      provide: Tokens,
      useFactory: (settings: Settings) => Tokens.load(settings),
      inject: [Settings, Database],
    },
    TokensRepository,
    NamedTokens,
    Callers,
    LinkSigner,
  ],
  exports: [Tokens, NamedTokens, Callers, LinkSigner],
})
export class AuthModule {}
