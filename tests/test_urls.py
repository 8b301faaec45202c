import pytest

from dircomm.urls import hide_password


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://ann:hunter2@db:5432/shop", "postgresql://ann:***@db:5432/shop"),
        ("postgresql+psycopg://:hunter2@db", "postgresql+psycopg://:***@db"),
        ("postgresql://ann:h@un/t:e?r#2@db/shop", "postgresql://ann:***@db/shop"),
        ("postgresql://ann@corp:hunter2@db", "postgresql://ann@corp:***@db"),
        (
            "postgresql://db/shop?password=hunter2&user=a",
            "postgresql://db/shop?password=***&user=a",
        ),
        ("postgresql://db?user=a&sslpassword=hun&ter2", "postgresql://db?user=a&sslpassword=***"),
        ("postgresql://db?pa%73sword=hunter2", "postgresql://db?pa%73sword=***"),
        ("postgresql://db:5432/shop?password=hun@ter2", "postgresql://db:***"),
        ("mssql+pyodbc:///?odbc_connect=PWD%3Dhunter2", "mssql+pyodbc:///?odbc_connect=***"),
        ("mssql://db?driver=x;PWD=hunter2", "mssql://db?driver=x;PWD=***"),
        ("jdbc:postgresql://ann:hunter2@db", "jdbc:postgresql://ann:***@db"),
        ("postgresql:/ann:hunter2@db", "postgresql:/ann:***@db"),
        ("postgresql//ann:hunter2@db", "postgresql//ann:***@db"),
        ("ann:hunter2@db/shop", "ann:***@db/shop"),
        ("host=db password=hunter2", "host=db password=***"),
    ],
)
def test_a_password_is_hidden_wherever_it_stands(url, shown):
    assert hide_password(url) == shown
    assert hide_password(shown) == shown


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann@db:5432/shop?sslmode=require",
        "sqlite:///C:/mail/ann@home.db",
        "s3://bucket/at=12:00/ann@home.csv",
        "C:\\mail\\ann@home.csv",
        "arcs.csv",
    ],
)
def test_a_url_without_a_password_is_unchanged(url):
    assert hide_password(url) == url
