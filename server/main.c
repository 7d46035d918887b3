#include "common/base/command.h"
#include "server/backup/backup.h"
#include "server/commands.h"
#include "server/imports/import_command.h"
#include "server/training/fit_command.h"
#include "server/training/train_command.h"

static const struct command commands[] = {
    {"serve", "", 0, 0, "Stores what vehicles send and answers the REST API, until SIGTERM", serve_command},
    {"init", "", 0, 0, "Makes whichever keys and broker files are missing", init_command},
    {"migrate", "", 0, 0, "Brings the database up to date, as serve also does", migrate_command},
    {"token", "", 0, 0, "Makes, lists or revokes tokens for the REST API", token_command},
    {"enroll", "ID...", 1, 100000, "Adds a vehicle, and writes its config and keys", enroll_command},
    {"revoke", "ID", 1, 1, "Shuts a vehicle out, and keeps its history", revoke_command},
    {"import", "LOG...", 1, 10000, "Stores the history in logs or in a vendor's export", import_command},
    {"renew", "server|broker|authority", 1, 1, "Gives one of the fleet's own certificates a full life", renew_command},
    {"backup", "", 0, 0, "Copies the database and the keys into a folder, while servers run", backup_command},
    {"restore", "DIR", 1, 1, "Fills an empty database, and replaces missing keys, from a backup", restore_command},
    {"rotate-key", "", 0, 0, "Replaces the key that signs models", rotate_key_command},
    {"train", "", 0, 0, "Runs the next queued training, as serve does by itself", train_command},
    {"fit", "LOG...", 1, 10000, "Fits a battery model to logs; needs no database", fit_command},
    {0},
};

int main(int argc, char **argv)
{
    return command_main("ampherd-server", "Stores a fleet's battery telemetry and serves it to operators.", commands,
                        argc, argv);
}
