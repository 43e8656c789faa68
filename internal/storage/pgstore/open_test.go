package pgstore

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postern/postern/internal/storage"
)

func TestHostsStartTogether(t *testing.T) {
	t.Parallel()
	const hosts = 5
	url := newDatabase(t, sharedServer(t))
	var starting errgroup.Group
	for i := range hosts {
		starting.Go(func() error {
			db, err := Open(t.Context(), url, nil)
			if err != nil {
				return err
			}
			return errors.Join(db.Commit(t.Context(), []storage.Write{waking(fmt.Sprint(i), time.Time{})}), db.Close())
		})
	}
	must(t, starting.Wait())
	expectRows(t, url, "format", 1)
	expectRows(t, url, "records", hosts)
}

func TestInterruptedMigrationIsFinished(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	execute(t, url, schemaSQL+fmt.Sprintf(`INSERT INTO postern.format VALUES (%d)`, storage.FormatVersion))
	db := openStore(t, url)
	commit(t, db, waking("a", db.Now()))
	expectArrival(t, consume(t, db), "a")
}

func TestNewerQueueSchemaIsRefused(t *testing.T) {
	t.Parallel()
	url := newDatabase(t, sharedServer(t))
	must(t, openStore(t, url).Close())
	execute(t, url, `INSERT INTO postern.river_migration (line, version) SELECT 'main', max(version) + 1 FROM postern.river_migration`)
	if _, err := Open(t.Context(), url, nil); !errors.Is(err, storage.ErrNewerFormat) {
		t.Fatalf("got %v, want ErrNewerFormat", err)
	}
}

func TestBadURLIsExplainedWithoutItsPassword(t *testing.T) {
	t.Parallel()
	good, err := url.Parse(newDatabase(t, sharedServer(t)))
	must(t, err)
	const secret, invalid = "hunter2", "the database URL is not valid"
	password, _ := good.User.Password()
	for _, c := range []struct{ name, url, want string }{
		{"wrong password", "postgres://postern:hunter2@HOST/postgres", "password authentication failed"},
		{"password as an option", "postgres://postern@HOST/postgres?password=hunter2", "password authentication failed"},
		{"no such database", "postgres://postern:" + password + "@HOST/missing", `"missing" does not exist`},
		{"at sign", "postgres://postern:a@hunter2@HOST/postgres", invalid},
		{"slash", "postgres://postern:1/hunter2@HOST/postgres", invalid},
		{"hash", "postgres://postern:hunter2#@HOST/postgres", invalid},
		{"percent", "postgres://postern:hunter2%zz@HOST/postgres", invalid},
		{"bad option", "postgres://postern:hunter2@HOST/postgres?sslmode=maybe", invalid},
		{"other scheme", "mysql://postern:hunter2@HOST/postgres", invalid},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := Open(t.Context(), strings.Replace(c.url, "HOST", good.Host, 1), nil)
			if err == nil || errors.Is(err, storage.ErrUnavailable) || !strings.Contains(err.Error(), c.want) {
				t.Fatalf("got %v, want a lasting error that says %q", err, c.want)
			}
			if strings.Contains(err.Error(), secret) || strings.Contains(err.Error(), password) {
				t.Fatalf("the password is in %q", err)
			}
		})
	}
}
