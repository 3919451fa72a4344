import { expect, it } from 'vitest';
import { isDenied, parseHtaccess } from '../../../../src/ingest/extras/htaccess.js';

/** Each text is the file of one folder, from the outermost in. */
const denies = (name, ...texts) =>
  isDenied(
    texts.map((text, depth) => ({
      rules: parseHtaccess(text),
      path: 'in/'.repeat(texts.length - depth - 1) + name,
    })),
    name,
  );

it.each([
  'deny from all',
  'Order Deny,Allow\r\nDENY FROM ALL\r\nAllow from 10.0.0.1',
  'Order allow,deny',
  'Order allow, deny\rAllow from all\rDeny from all',
  '  Require all denied',
  '<IfModule mod_authz_core.c>\nRequire all denied\n</IfModule>\n<IfModule !mod_authz_core.c>\nDeny from all\n</IfModule>',
  '<Files *>\ndeny from all\n</Files>',
  '<Files ~ "\\.(pdf|zip)$">\ndeny from all\n</Files>',
  '<FilesMatch "(?i)\\.PDF$">\n<IfModule x>\nRequire all denied\n</IfModule>\n</FilesMatch>',
  '<Limit GET POST>\ndeny from all\n</Limit>',
  'AuthType Basic\nRequire valid-user',
  'Require ip 10.1',
  'RewriteEngine On\nRewriteRule .* - [F,L]',
  'RedirectMatch 403 ^.*$',
  'RewriteCond %{HTTP_COOKIE} !wordpress_logged_in\nRewriteRule .* - [F]',
  'RewriteCond %{REQUEST_FILENAME} ^.*(mp3|PDF)$ [NC]\nRewriteCond %{HTTP_COOKIE} !^.*logged_in.*$\nRewriteRule . /wp-login.php [R,L]',
  'RewriteCond %{REQUEST_FILENAME} -s\nRewriteCond %{HTTP:Authorization} ^$\nRewriteRule . - [R=403]',
])('denies a.pdf: %j', (text) => expect(denies('a.pdf', text)).toBe(true));

it.each([
  '',
  '# deny from all',
  'Options -Indexes',
  'RewriteCond %{REQUEST_URI} wp-comments-post\nRewriteCond %{HTTP_COOKIE} !seen\nRewriteRule .* - [F]',
  'RewriteCond %{HTTP_COOKIE} !wordpress_logged_in\nRewriteRule ^(.*) /wp-content/cache/$1/index.html [L]',
  'RewriteCond %{HTTP_COOKIE} <script\nRewriteRule .* - [F]',
  'Order deny,allow\nDeny from 192.0.2.1',
  'Order deny,allow\nDeny from all\nAllow from all',
  'Order allow,deny\nAllow from all\nDeny from env=bad_bot',
  '<Files *.php>\ndeny from all\n</Files>',
  '<Files wp-config.php>\norder allow,deny\ndeny from all\n</Files>',
  '<LimitExcept GET HEAD>\ndeny from all\n</LimitExcept>',
  '<RequireAll>\nRequire all granted\nRequire not ip 192.0.2.1\n</RequireAll>',
  '<If "%{HTTP_USER_AGENT} =~ /bot/">\nRequire all denied\n</If>',
  'RewriteCond %{HTTP_REFERER} !example\nRewriteRule \\.pdf$ - [F]',
  'RewriteRule ^wp-admin/includes/ - [F,L]\nRewriteRule . /index.php [L]',
])('allows a.pdf: %j', (text) => expect(denies('a.pdf', text)).toBe(false));

it('lets a section for some names, or an inner folder, open what was closed', () => {
  const shop =
    "deny from all\n<FilesMatch '\\.(jpg|png)$'>\nOrder Allow,Deny\nAllow from all\n</FilesMatch>";
  expect([denies('a.jpg', shop), denies('a.pdf', shop)]).toEqual([false, true]);
  expect(denies('a.pdf', 'Require all denied', 'Options -Indexes')).toBe(true);
  expect(denies('a.pdf', 'Require all denied', 'Require all granted')).toBe(false);
  expect(denies('a.pdf', 'Deny from all', 'Require all granted')).toBe(true);
  expect(denies('a.pdf', 'RewriteRule ^in/ - [F]', '')).toBe(true);
});
