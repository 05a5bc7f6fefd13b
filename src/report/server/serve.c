#include "report/server/serve.h"

#include "findings/channel.h"
#include "inspect/processes.h"
#include "platform/os.h"
#include "report/server/listener.h"
#include "report/server/serve_lingering.h"
#include "report/support/output.h"

#include <poll.h>
#include <signal.h>
#include <unistd.h>

enum {
    // How often to look for processes that were killed. Only their naming waits for it.
    ROLL_CALL_MS = 1000,
    // How long the command waits for others once its program has ended: the rest of a pipeline is often just behind.
    GRACE_MS = 100,
    // The same while one has yet to say whether it has the preload, which can take long on a busy machine.
    UNSEEN_GRACE_MS = 2000,
    GRACE_STEP_MS = 10,
};

struct server {
    struct session *session;
    struct listener listener;
    int every_ms;
    int64_t next_check, next_roll_call;
};

static int64_t now_ms(void) {
    return (int64_t)(os_now() / NS_PER_MS);
}

static void call_roll(struct server *server) {
    roll_find_ended(&server->session->roll);
    listener_hear_waiting(&server->listener, server->session);
    roll_name_ended(&server->session->roll);
    server->next_roll_call = now_ms() + ROLL_CALL_MS;
}

// Only the processes that were there last time too: the workers of a server, not each step of a script.
static void check_members(struct server *server) {
    struct roll *roll = &server->session->roll;
    struct pool pool = {0};
    pid_t *due = pool_take(&pool, roll->count, sizeof *due); // the roll changes while they are asked
    size_t count = 0;
    for (struct member *member = roll->members; member < roll->members + roll->count; member++) {
        if (member->standing == STANDING_WATCHED && (member->lasting || member->pid == roll->program))
            due[count++] = member->pid;
        member->lasting = true;
    }
    for (size_t i = 0; i < count; i++) {
        const char *error = listener_ask(&server->listener, server->session, due[i]);
        if (error && !process_watch_obstacle(due[i]))
            say("cannot check process %d: %s", due[i], error);
    }
    pool_release(&pool);
    server->next_check = now_ms() + server->every_ms;
}

static void await_work(const struct server *server, int control) {
    bool check_first = server->every_ms && server->next_check < server->next_roll_call;
    int64_t left = (check_first ? server->next_check : server->next_roll_call) - now_ms();
    listener_wait(&server->listener, control, left > 0 ? (int)left : 0);
}

static void do_work(struct server *server) {
    listener_hear_waiting(&server->listener, server->session);
    if (now_ms() >= server->next_roll_call)
        call_roll(server);
    if (server->every_ms && now_ms() >= server->next_check)
        check_members(server);
}

static int grace_ms(const struct roll *roll) {
    for (size_t i = 0; i < roll->count; i++)
        if (roll->members[i].standing == STANDING_UNSEEN)
            return UNSEEN_GRACE_MS;
    return roll->count ? GRACE_MS : 0;
}

static int conclude(struct server *server, int wait_status) {
    struct roll *roll = &server->session->roll;
    call_roll(server);
    roll_end_program(roll, wait_status);
    for (int64_t began = now_ms(); now_ms() - began < grace_ms(roll); call_roll(server))
        listener_wait(&server->listener, -1, GRACE_STEP_MS);
    roll_name_survivors(roll);
    if (!roll->any_checked && wait_status == 0) {
        const struct options *options = &server->session->options;
        say("no process was checked%s", options->only[0] || options->skip[0] ? "; see --only and --skip" : "");
        server->session->troubled = true;
    }
    return session_finish(server->session);
}

static void linger(struct server *server) {
    lingering_begin();
    session_begin_afterlife(server->session);
    while (server->session->roll.count) {
        await_work(server, -1);
        lingering_open_streams();
        do_work(server);
        if (!server->session->roll.count) {
            listener_hear_waiting(&server->listener, server->session); // a child may have announced itself meanwhile
            if (!server->session->roll.count)
                session_finish(server->session);
        }
        lingering_close_streams();
    }
}

static bool meet_command(struct server *server, int control) {
    uint64_t address[] = {server->listener.name, server->listener.secret};
    struct notice program;
    if (!channel_send(control, address, sizeof address) || !channel_receive(control, &program, sizeof program))
        return false;
    roll_hear(&server->session->roll, (pid_t)program.pid, &program);
    server->session->roll.program = (pid_t)program.child;
    return true;
}

// Returns whether this process has handed the sockets on to a child.
static bool serve(struct server *server, int control) {
    server->next_check = now_ms() + server->every_ms;
    results_read_ahead(&server->session->results);
    while (poll(&(struct pollfd){.fd = control, .events = POLLIN}, 1, 0) <= 0) {
        do_work(server);
        await_work(server, control);
    }
    int wait_status = SIGKILL; // which the program gets if the command dies
    channel_receive(control, &wait_status, sizeof wait_status);
    int status = conclude(server, wait_status);
    channel_send(control, &status, sizeof status);
    // Without a child to hear them, those that outlive the command start reporters of their own.
    pid_t child = server->session->roll.count ? fork() : -1;
    if (child == 0)
        linger(server);
    return child > 0;
}

int serve_command(struct session *session, int control, int every_ms) {
    // What is sent to the process group is for the program, whose report is still to come.
    sigset_t all;
    sigfillset(&all);
    sigdelset(&all, SIGTSTP);
    sigprocmask(SIG_SETMASK, &all, NULL);
    lingering_note_inherited();
    struct server server = {.session = session, .every_ms = every_ms};
    if (!session_prepare(session) || !listener_open(&server.listener))
        return REPORTER_FAILED;
    bool met = meet_command(&server, control);
    if (!met || !serve(&server, control))
        listener_close(&server.listener);
    return met ? 0 : REPORTER_FAILED;
}
