# Prints what C sources declare or use, one name a line, leaving out comments and strings.
# With declared=1 the sources are headers, and a struct's fields come as "type.field".
# Otherwise they are tests, and "type.field" comes from each FIELD(type, field, ...).
{ text = text $0 "\n" }

function code_of(rest,    code) {
    while (match(rest, /\/\*|"/)) {
        code = code substr(rest, 1, RSTART - 1) " "
        rest = substr(rest, RSTART)
        if (rest ~ /^"/) {
            rest = substr(rest, 2)
            rest = substr(rest, index(rest, "\"") + 1)
        } else {
            rest = substr(rest, index(rest, "*/") + 2)
        }
    }
    return code rest
}

function print_names(rest) {
    while (match(rest, /(drvekf|DRVEKF)_[A-Za-z0-9_]+/)) {
        print substr(rest, RSTART, RLENGTH)
        rest = substr(rest, RSTART + RLENGTH)
    }
}

function print_declared_fields(rest,    part, count, owner, name, k) {
    while (match(rest, /typedef (struct|union) [{][^}]*[}] [a-z0-9_]+/)) {
        count = split(substr(rest, RSTART, RLENGTH), part, /[;,]/)
        rest = substr(rest, RSTART + RLENGTH)
        owner = part[count]
        sub(/.* /, "", owner)
        for (k = 1; k < count; k++) {
            name = part[k]
            sub(/\)\(.*|\[.*/, "", name)
            sub(/.*[ *]/, "", name)
            print owner "." name
            # The commas in a callback's parameters separate no fields.
            if (part[k] ~ /\)\(/) while (k < count && part[k] !~ /\) *$/) k++
        }
    }
}

function print_used_fields(rest,    part) {
    while (match(rest, /FIELD\(drvekf_[a-z0-9_]+, [a-z0-9_]+/)) {
        split(substr(rest, RSTART, RLENGTH), part, /\(|, /)
        print part[2] "." part[3]
        rest = substr(rest, RSTART + RLENGTH)
    }
}

END {
    code = code_of(text)
    gsub(/[ \n]+/, " ", code)
    # The tag of an opaque handle is reached through its typedef.
    gsub(/struct drvekf_[a-z0-9_]+/, "", code)
    print_names(code)
    if (declared) print_declared_fields(code)
    else print_used_fields(code)
}
